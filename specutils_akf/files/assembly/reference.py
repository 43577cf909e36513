"""Air or vacuum, and the frame of rest: ``meta["medium"]`` and ``meta["frame"]``.

Readers collect what a file says, and only this module interprets it. From the weakest evidence to
the strongest, that is the archive's convention, comments, header cards, and the axis's own label.
"""

import re
from collections.abc import Iterator
from typing import Any

from ..raw import Column, card

# By the start of the name of an archive, or of a specutils loader.
CONVENTIONS = {
    "SDSS-V mwm": ("vacuum", None),
    "SDSS|MaNGA|LAMOST|HST|FUSE|UVES_popler": ("vacuum", "HELIOCEN"),
    "DESI|JWST|ESPRESSO S1D": ("vacuum", "BARYCENT"),
    "APOGEE apVisit|CARMENES|CRIRES|HPF|NEID": ("vacuum", "TOPOCENT"),
    "APOGEE|Eigenspectra": ("vacuum", "SOURCE"),
    "ESPRESSO|IGRINS|IUE|PypeIt": ("vacuum", None),
    "HARPS e2ds": ("air", "TOPOCENT"),
    "HARPS s1d": ("air", "BARYCENT"),
}
_MEDIA = {"air": r"air(?![ _-]*mass)|awav|obs\.atmos", "vacuum": r"vac(uum)?"}
# Radio software also cuts them to three letters after a unit, as in km/s-HEL.
_FRAMES = {
    "HELIOCEN": r"helio(cen(tric)?)?|(?<=[sz]-)hel", "BARYCENT": r"bary(cent(ric)?)?|(?<=[sz]-)bar",
    "TOPOCENT": r"topo(cent(ric)?)?|(?<=[sz]-)top", "GEOCENTR": r"geocentr(ic)?|(?<=[sz]-)geo",
    "LSRK": r"lsrk?", "LSRD": "lsrd",
}  # fmt: skip
_ON_AXIS = re.compile(r"wave|lambda|medium|frame|axis|vacuum", re.I)
_DENIED = re.compile(r"\b(not?|without|false|f)\b", re.I)


def medium_and_frame(axis: Column, meta: dict[str, Any], archive: str = "") -> dict[str, str]:
    """Those of the two that anything states."""
    stated: dict[str, str] = {}
    for pair in _evidence(axis, meta, archive):
        stated |= {key: new for key, new in zip(("medium", "frame"), pair, strict=True) if new}
    return stated


def _evidence(axis: Column, meta: dict[str, Any], archive: str) -> Iterator[tuple[Any, Any]]:
    header = meta.get("header") or {}
    # These pipelines' merged spectra are plain FITS, so no archive claims them.
    for site in ("ESO", "TNG"):
        archive = archive or "ESPRESSO S1D" * ("S1D" in card(header, f"{site} PRO CATG"))
        archive = archive or "HARPS s1d" * (f"{site} DRS BERV" in header)
    yield next(
        (pair for name, pair in CONVENTIONS.items() if re.match(name, archive)), (None, None)
    )
    # The FITS standard and ESO's mean vacuum wherever they do not say air.
    if re.fullmatch(r"WAVE(-\w{3})?", axis.kind) or (
        archive.startswith("ESO") and "EM.WL" in axis.kind
    ):
        yield "vacuum", None
    for line in meta.get("comments", ()):
        if _ON_AXIS.search(line) and not _DENIED.search(line):
            # Left out are the start of "air to vacuum", and the names of other columns.
            yield _in_words(re.sub(r"\w+ to\b|\w+_\w+", "", line))
    for cards in (header, *axis.cards):
        yield _in_words(" ".join(card(cards, key) for key in ("AIRORVAC", "WAVETYPE", "VEL_TYPE")))
        yield {"TRUE": "vacuum", "FALSE": "air"}.get(card(cards, "VACUUM")), None
        is_uncorrected = card(cards, "HELCORR") == "OMIT" or card(cards, "HELIO") == "FALSE"
        yield None, card(cards, "SPECSYS") or ("TOPOCENT" if is_uncorrected else None)
    name = re.sub(r"(?i)wave(length)?|lam(bda)?", " ", axis.name)
    yield _in_words(f"{name} {axis.unit}")
    yield _in_words(axis.kind)[0], None


def _in_words(text: str) -> tuple[str | None, str | None]:
    """The medium and the frame that some text names, if it names only one of each."""

    def named(patterns: dict[str, str]) -> str | None:
        found = [
            k for k, p in patterns.items() if re.search(rf"(?i)(?<![a-z])({p})(?![a-z])", text)
        ]
        return found[0] if len(found) == 1 else None

    return named(_MEDIA), named(_FRAMES)
