"""Exact visibility, shadows and mirrors, by beam tracing (Heckbert and Hanrahan 1984)."""
