"""``python -m qflo_compile`` is the qflo command."""

import sys

from qflo_compile.cli import main

if __name__ == "__main__":
    sys.exit(main())
