"""`python -m twin` is `tcsc`."""

from twin.cli import main

if __name__ == "__main__":
    main()
