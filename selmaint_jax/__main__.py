"""`python -m selmaint_jax` is the `selmaint` command."""

import sys

from selmaint_jax.cli import main

if __name__ == "__main__":
    sys.exit(main())
