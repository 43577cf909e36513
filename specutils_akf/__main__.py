"""``python -m specutils_akf`` is the ``specutils-akf`` command."""

import sys

from .cli.main import main

if __name__ == "__main__":
    sys.exit(main())
