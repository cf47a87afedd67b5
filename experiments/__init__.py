"""Published results reproduced, and comparisons with other software: `python -m experiments`."""
