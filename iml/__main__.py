"""`python -m iml`, the same as `iml`."""

import sys

from iml.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
