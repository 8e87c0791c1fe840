"""``python -m pl_vdsp`` is the command ``pl-vdsp``."""

import sys

from pl_vdsp._cli import main

if __name__ == "__main__":
    sys.exit(main())
