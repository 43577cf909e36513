"""The ``specutils-akf`` command's front door.

Importing `specutils_akf` loads specutils, to register its formats, and that takes seconds. The
arguments are therefore parsed here first, so that help and mistakes are answered at once.
"""

from .arguments import parser


def main() -> int:
    """Parse the command line, and only then load the package and run it."""
    given = parser().parse_args()
    from specutils_akf.cli.main import run

    return run(given)
