"""Refuse empty, truncated and oversized files before anything large is allocated."""

import gzip
import math
import re
import zlib
from io import BufferedIOBase
from pathlib import Path
from typing import NamedTuple

from ..options import NotASpectrumError, option

BLOCK, CARD = 2880, 80
# Text takes many times its size to parse.
MAX_TEXT_BYTES = 100_000_000
# Far more header, in all, than the largest archive products have.
MAX_HEADER_BYTES = 30_000_000
MAX_HDUS = 5000
# Some programs pad a FITS file, but not by more than this.
MAX_TRAILING_BYTES = 1_000_000
# Deflate cannot compress by more than this.
MAX_GZIP_RATIO = 1032
_SIZE_CARD = re.compile(rb"(Z?BITPIX|Z?NAXIS\d*|PCOUNT|GCOUNT) *= *([-+]?\d+)")
_XML = re.compile(rb"[\x80-\xff]{0,3}\s*<(\?xml|(\w+:)?VOTABLE|!DOCTYPE VOTABLE|!--)")
_OTHER_KINDS = {
    b"PK\x03\x04": "a zip archive or a spreadsheet; unpack it, or save it as CSV",
    b"BZh": "compressed with bzip2; unpack it",
    b"\xfd7zXZ": "compressed with xz; unpack it",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"#ASDF": "an ASDF file; open it with the asdf package",
    b"\x89HDF": "an HDF5 file; open it with h5py, and pass its arrays to denoise_array",
    b"%PDF": "a PDF document",
}


class Contents(NamedTuple):
    """``kind`` is "fits", "xml" or "text". Sizes are in bytes, after unpacking.

    ``result`` is about what the result of denoising would take.
    """

    kind: str
    size: int
    result: int = 0


def opened(path: Path) -> BufferedIOBase:
    """The file's bytes, through gzip if it is compressed, whatever its name."""
    with path.open("rb") as raw:
        compressed = raw.read(2) == b"\x1f\x8b"
    return gzip.open(path) if compressed else path.open("rb")


def inspect(path: Path, max_bytes: float) -> Contents:
    """Check a file, and say what it holds."""
    if not path.is_file():
        if path.exists():
            raise NotASpectrumError("it is a folder or a device; name a file.")
        raise FileNotFoundError(f"{path}: no such file; check the path.")
    try:
        with opened(path) as stream:
            start = stream.read(BLOCK)
            stream.seek(0)
            if not start:
                raise NotASpectrumError("the file is empty; download or export it again.")
            for magic, kind in _OTHER_KINDS.items():
                if start.startswith(magic):
                    raise NotASpectrumError(f"it is not a FITS file or a text table but {kind}.")
            if start.startswith(b"SIMPLE  ="):
                return _walk_fits(stream, path.stat().st_size, max_bytes)
            limit = min(max_bytes, MAX_TEXT_BYTES)
            if (size := _skip(stream, int(limit) + 1)) > limit:
                raise ValueError(
                    f"it holds more than the limit of {limit / 1e6:g} MB for a file that is not "
                    "FITS. Save so large a spectrum as FITS."
                )
            return Contents("xml" if _XML.match(start.replace(b"\0", b"")) else "text", size)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise ValueError("the gzip data are truncated or damaged; download it again.") from None


def _skip(stream: BufferedIOBase, count: int) -> int:
    """Move on by up to ``count`` bytes without keeping them; return how many there were."""
    start = stream.tell()
    if isinstance(stream, gzip.GzipFile):
        return stream.seek(start + count) - start
    return stream.seek(min(start + count, stream.seek(0, 2))) - start


def _walk_fits(stream: BufferedIOBase, on_disk: int, max_bytes: float) -> Contents:
    available = on_disk * (MAX_GZIP_RATIO if isinstance(stream, gzip.GzipFile) else 1)
    claimed = header_bytes = result = 0
    for _ in range(MAX_HDUS):
        block = stream.read(BLOCK)
        if not block.startswith((b"SIMPLE", b"XTENSION")):
            if _skip(stream, MAX_TRAILING_BYTES) == MAX_TRAILING_BYTES:
                raise ValueError(
                    f"more than the limit of {MAX_TRAILING_BYTES / 1e6:g} MB follows its last HDU, "
                    "so it is damaged; download it again."
                )
            return Contents("fits", claimed, result)
        sizes: dict[str, int] = {}
        while not _read_sizes(block, sizes):
            header_bytes += BLOCK
            block = stream.read(BLOCK)
            if header_bytes > MAX_HEADER_BYTES:
                raise ValueError(
                    "a FITS header has no end within the size limit; download it again."
                )
        stored = _data_bytes(sizes, "")
        claimed += max(stored, _data_bytes(sizes, "Z"))
        result = max(result, _result_bytes(sizes))
        if claimed > max_bytes:
            raise ValueError(
                f"its headers claim {claimed / 1e9:.3g} GB of data, beyond the size limit of "
                f"{max_bytes / 1e9:.3g} GB. If it really is that large, raise "
                f"{option('max_bytes')}."
            )
        if stored > available or _skip(stream, stored + -stored % BLOCK) < stored:
            raise ValueError(
                "the file is truncated: it has less data than its header says; download it again."
            )
    raise ValueError(f"it has more than the limit of {MAX_HDUS} HDUs; split it.")


def _read_sizes(block: bytes, sizes: dict[str, int]) -> bool:
    """Collect the cards of a header block that give sizes; return whether it is the last."""
    for start in range(0, len(block), CARD):
        if block[start : start + 8] == b"END     ":
            return True
        if match := _SIZE_CARD.match(block, start, start + CARD):
            sizes.setdefault(match[1].decode(), int(match[2]))
    if len(block) < BLOCK:
        raise ValueError("the file is truncated inside a FITS header; download it again.")
    return False


def _data_bytes(sizes: dict[str, int], prefix: str) -> int:
    """The size of the data as stored or, with prefix "Z", once its tiles are unpacked."""
    axes = [
        sizes.get(f"{prefix}NAXIS{i + 1}", 0)
        for i in range(min(sizes.get(f"{prefix}NAXIS", 0), 999))
    ]
    if min([*axes, sizes.get("PCOUNT", 0), sizes.get("GCOUNT", 0)]) < 0:
        raise ValueError(
            "a FITS header gives a negative size, so it is damaged; download it again."
        )
    values = sizes.get("GCOUNT", 1) * (sizes.get("PCOUNT", 0) + math.prod(axes)) if axes else 0
    return values * abs(sizes.get(f"{prefix}BITPIX", 8)) // 8


def _result_bytes(sizes: dict[str, int]) -> int:
    """Flux and errors as floats, and two masks, for an image; a table has all these already."""
    prefix = "Z" if "ZBITPIX" in sizes else ""
    size, width = _data_bytes(sizes, prefix), abs(sizes.get(f"{prefix}BITPIX", 8)) // 8
    return size if width <= 1 else size // width * (2 * max(width, 4) + 2)
