"""`python -m raytrace` is the `raytrace` command."""

from raytrace.cli import main

if __name__ == "__main__":
    main()
