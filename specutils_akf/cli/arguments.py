"""The arguments of each command."""

import argparse
from pathlib import Path
from typing import NoReturn

from ..api.line_list import KINDS
from ..api.registry import METHODS
from ..files.options import CHOICES, MAX_BYTES
from ..methods.settings import NOISE_MODELS, SPIKES
from ..study.references import STARS
from ..version import __version__
from . import quantities

# The settings that say how much a method smooths.
SIZES = sorted({method.size for method in METHODS.values() if method.size})
DRAWS, FULL_DRAWS = 2, 100


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


def _place(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


def _bits(text: str) -> int:
    try:
        return int(text, 0)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"give a number such as 5 or 0x40ff, not {text!r}"
        ) from None


def _batch(parser: argparse.ArgumentParser) -> None:
    """The arguments of every command that works on the spectra in files."""
    _files(parser)
    add = parser.add_argument
    where = parser.add_mutually_exclusive_group().add_argument
    where("--jobs", type=int, metavar="N", help="local processes (default: up to one per core)")
    where("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler instead")
    add(
        "--spikes",
        choices=SPIKES,
        help="what is done with cosmic rays (default: remove, but keep in radio data)",
    )
    add("--trust-errors", action="store_true", help="remove no more than the stated errors allow")
    add(
        "--noise",
        choices=NOISE_MODELS,
        default="auto",
        help="whether the flux is photon counts (default: decide from the data)",
    )


def _files(parser: argparse.ArgumentParser) -> None:
    """The arguments of every command that reads files."""
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="a file, a folder, or @FILE with a path on each line",
    )
    add = parser.add_argument_group("reading, where a file does not say").add_argument
    add("--hdu", type=_place, help="the FITS extension, by name or number")
    for role in ("axis", "flux", "error", "mask"):
        add(f"--{role}-column", type=_place, metavar="COLUMN", help="by name, or by number from 0")
    add("--error-type", choices=CHOICES["error_type"])
    add("--bad-bits", type=_bits, metavar="N", help="the sum of the flags that mark a bad pixel")
    add("--axis-scale", choices=CHOICES["axis_scale"], help="whether the axis holds logarithms")
    add("--axis-unit", metavar="UNIT")
    add("--flux-unit", metavar="UNIT")
    add("--decimal", choices=(".", ","), metavar="MARK", help="'.' or ','")
    add("--encoding", metavar="NAME")
    add(
        "--max-bytes",
        type=float,
        default=MAX_BYTES,
        metavar="N",
        help=f"size limit (default: {MAX_BYTES:.0e})",
    )


def _spaxel(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--spaxel",
        nargs="+",
        type=int,
        metavar="N",
        help="plot this row, or row and column, from 0",
    )


def _denoise(parser: argparse.ArgumentParser) -> None:
    _batch(parser)
    add = parser.add_argument
    add("-o", "--output", required=True, help="a .fits or .ecsv file for one input; else a folder")
    add("--format", choices=("fits", "ecsv"), help="of the results in a folder (default: fits)")
    add("--plot", action="store_true", help="save a plot beside each result")
    add("--plot-format", choices=("png", "html"), help="html is a page that zooms; implies --plot")
    _spaxel(parser)
    add("--plot-lines", action="store_true", help="plot the continuum, lines and model too")
    add("--overwrite", action="store_true", help="replace existing results")

    add = parser.add_argument_group("method").add_argument
    add(
        "--method",
        default="auto",
        metavar="NAME",
        help=f"{', '.join(METHODS)} (default: auto)",
    )
    add("--joint", action="store_true", help="predict each spectrum from like ones, in any file")
    add("--templates", nargs="+", metavar="PATH", help="clean spectra of similar objects, at rest")
    add("--redshift", nargs="+", type=float, metavar="Z", help="for --templates: one, or a range")
    for size in SIZES:
        users = ", ".join(name for name, own in METHODS.items() if own.size == size)
        add(f"--{size}", metavar="N", help=f"for {users}")
    add(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="any other setting of the method",
    )
    add(
        "--uncertainty",
        choices=("propagate", "keep"),
        default="propagate",
        help="(default: propagate)",
    )


def _catalogue(parser: argparse.ArgumentParser, *, needs_table: bool = True) -> None:
    _batch(parser)
    add = parser.add_argument
    add(
        "-o", "--output", required=needs_table, metavar="TABLE", help="an .ecsv, .fits or .csv file"
    )
    add("--overwrite", action="store_true", help="replace existing output")


def _lines(parser: argparse.ArgumentParser) -> None:
    _catalogue(parser, needs_table=False)
    add = parser.add_argument
    add(
        "--false-alarms",
        type=float,
        default=0.05,
        metavar="N",
        help="rows of noise to expect in a spectrum (default: 0.05)",
    )
    add(
        "--at",
        nargs="+",
        metavar="LINES",
        help=f"measure only these: {', '.join(KINDS)}, NAME=ANGSTROMS at rest in vacuum, or a file "
        "that lists lines (CSV, ECSV or MOOG)",
    )
    add(
        "--redshift",
        type=quantities.redshift,
        metavar="Z",
        help="for --at: a number, or a velocity as in 2400km/s or --redshift=-30km/s (default: 0)",
    )
    add(
        "--tolerance",
        type=quantities.velocity,
        metavar="V",
        help="how far the named lines may be from that, in km/s or with a unit (default: 500)",
    )
    add(
        "--resolution",
        type=quantities.resolution,
        metavar="R",
        help="for --at: the resolving power, or the instrument's FWHM as in 2.5AA or 120km/s",
    )
    add(
        "--profile",
        choices=("auto", "gaussian", "voigt"),
        default="auto",
        help="of the lines (default: auto, with wings where they are significant)",
    )
    add(
        "--maps",
        metavar="FILE",
        help="for --at and one cube: a .fits file of each line's flux, velocity and dispersion; "
        "-o is then optional",
    )
    add(
        "--plot",
        action="store_true",
        help="save a plot of the fits: TABLE.png for one file, else one for each in TABLE_plots/; "
        "with --maps, of the maps",
    )
    _spaxel(parser)


def _redshift(parser: argparse.ArgumentParser) -> None:
    _catalogue(parser)
    add = parser.add_argument
    add(
        "--templates",
        nargs="+",
        required=True,
        metavar="PATH",
        help="clean spectra or eigenspectra, at rest",
    )
    add(
        "--redshift",
        nargs="+",
        type=float,
        metavar="Z",
        help="one value to test, or a range to search",
    )


def _demo(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", type=Path, help="the plot (default: akf_demo.png, or the next free name)"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace an existing plot")


def _study(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "references",
        nargs="*",
        metavar="REFERENCE",
        help=f"clean spectra: files, folders, or {', '.join(STARS)} (default: those three)",
    )
    add(
        "-o", "--output", type=Path, default=Path("akf_study"), help="a folder (default: akf_study)"
    )
    add("--overwrite", action="store_true", help="replace an earlier study there")
    size = parser.add_mutually_exclusive_group().add_argument
    size(
        "--full",
        action="store_const",
        dest="draws",
        const=FULL_DRAWS,
        default=DRAWS,
        help=f"the paper's {FULL_DRAWS} draws of the noise",
    )
    size(
        "--draws",
        type=int,
        default=DRAWS,
        metavar="N",
        help=f"draws of the noise (default: {DRAWS})",
    )
    add(
        "--psnr",
        type=int,
        action="append",
        metavar="N",
        help="only this PSNR; may be repeated (default: 1 to 25)",
    )
    add("--seed", type=int, default=0, help="(default: 0)")
    add("--jobs", type=int, metavar="N", help="processes (default: one per core)")
    add(
        "--wavelengths",
        type=Path,
        metavar="FILE",
        help="the wavelength file of high-resolution PHOENIX models",
    )
    add(
        "--native-resolution",
        type=float,
        metavar="R",
        help="the resolving power that the files already have",
    )


def parser() -> argparse.ArgumentParser:
    """The parser, whose result has the name of the ``command``."""
    # Abbreviated flags would stop working whenever a new flag shared their start.
    top = _Parser(
        prog="specutils-akf",
        description="Denoise spectra, and find their lines and redshifts.",
        allow_abbrev=False,
    )
    top.add_argument("--version", action="version", version=__version__)
    commands = top.add_subparsers(required=True, metavar="COMMAND")
    for name, configure, text in (
        ("denoise", _denoise, "Denoise files, folders or lists of files."),
        ("lines", _lines, "Find and measure the lines in files, and write one table."),
        ("redshift", _redshift, "Find the redshifts of files, and write one table."),
        ("info", _files, "Show how files are read: what each states, and what is guessed."),
        ("demo", _demo, "Denoise a synthetic star, list its lines, and plot it."),
        ("study", _study, "Run the comparison study of Gilda & Slepian (2019)."),
    ):
        command = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        configure(command)
        command.set_defaults(command=name)
    return top
