"""`python -m twin` is `tcsc`."""

import sys

from twin.neighbours import in_the_way

if __name__ == "__main__":
    if message := in_the_way("scenarios") or in_the_way("solvers"):  # -m looks in the current folder first
        sys.stderr.write(f"Error: {message}\n")
        sys.exit(2)
    from twin.cli import main

    main()
