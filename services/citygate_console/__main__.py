"""Runs the `citygate` command, for scripts that start it as `python -m citygate_console`."""

from citygate_cli.__main__ import main

__all__ = ["main"]

if __name__ == "__main__":
    main()
