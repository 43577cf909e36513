"""Parse the command line, and turn ordinary mistakes into one line."""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from ..batch.task import describe
from ..version import __version__
from . import demo, denoise, study

# The shell's convention for a command ended by Ctrl-C.
INTERRUPTED = 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command; return 0, 1 if any file failed, or 2 for a mistake."""
    # Abbreviated flags would stop working whenever a new flag shared their start.
    parser = _Parser(
        prog="specutils-akf", description="Denoise astronomical spectra.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, module in (("denoise", denoise), ("demo", demo), ("study", study)):
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.configure(command)
        command.set_defaults(run=module.run)
    given = parser.parse_args(arguments)
    os.environ["MPLBACKEND"] = "Agg"  # commands only save figures; workers inherit this
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            return int(given.run(given))
    except (ValueError, OSError) as error:
        print(f"specutils-akf: error: {describe(error)}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("specutils-akf: interrupted; finished files are kept.", file=sys.stderr)
        return INTERRUPTED
