"""python -m metamux is the metamux command."""

from metamux_host.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
