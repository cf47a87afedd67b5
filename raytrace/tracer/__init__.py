"""The ray tracer: visibility, shadows, mirrors, shading and the tile loop."""
