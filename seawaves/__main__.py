"""``python -m seawaves`` is the `seawaves` command."""

from seawaves.cli import main

if __name__ == "__main__":
    main()
