"""`python -m simchain` is the `simchain` command."""

import sys

from simchain.cli import main

if __name__ == "__main__":
    sys.exit(main())
