"""Air or vacuum, and the frame of rest: ``meta["medium"]`` and ``meta["frame"]``.

Readers collect what a file says, and only this module interprets it. From the weakest evidence to
the strongest, that is the archive's convention, comments, header cards, and the axis's own label.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import takewhile
from typing import Any, NamedTuple

from ..provenance import Evidence, Origin
from ..raw import Column, card
from .conventions import Convention, convention_of

_MEDIA = {"air": r"air(?![ _-]*mass)|awav|obs\.atmos", "vacuum": r"vac(uum|uo)?"}
# By their names in the FITS standard. Radio software also cuts them to three letters after a unit,
# as in km/s-HEL.
_FRAMES = {
    "HELIOCEN": r"v?helio(cen(tric)?)?|(?<=[sz]-)hel",
    "BARYCENT": r"v?bary(cent(ric)?)?|(?<=[sz]-)bar",
    "TOPOCENT": r"topo(cent(ric)?)?|(?<=[sz]-)top",
    "GEOCENTR": r"geocentr(ic)?|(?<=[sz]-)geo",
    "LSRK": r"v?lsrk?",
    "LSRD": "lsrd",
    "GALACTOC": "galactoc(entric)?",
    "LOCALGRP": "localgrp",
    "CMBDIPOL": "cmbdipol",
    "SOURCE": r"rest[ _-]?frame|^source$",
}
# Cards whose value is the name of a medium or a frame.
_NAMING_CARDS = ("AIRORVAC", "WAVETYPE", "VEL_TYPE", "VCORRTYP")
# Cards, with a value that says that the Earth's motion was not corrected for.
_UNCORRECTED = {"HELCORR": "OMIT", "HELIO": "FALSE", "VCORRTYP": "NONE"}
_BY_VACUUM_CARD = {"TRUE": "vacuum", "1": "vacuum", "FALSE": "air", "0": "air"}
_ON_AXIS = re.compile(r"wave|lambda|medium|frame|axis|vacuum|specsys|x.?label", re.I)
# A clause with one of these denies, instructs or supposes, and so states nothing.
_NOT_A_STATEMENT = re.compile(
    r"""
    \b( not? | never | without | false | f | uncorrected | unapplied
      | should | must | can | may | might | needs? | if | unless | before
      | use | apply | convert | correct | add | subtract | multiply | divide | to\ (get|obtain)
      | correction(?!.*\b(applied|made|done)) )\b
    """,
    re.IGNORECASE | re.VERBOSE,
)
# The medium or frame that is no more, in "air to vacuum" or "air wavelengths were converted to".
_CONVERTED_FROM = re.compile(r"(?i)(\w+ (wavelengths? )?(were |are )?converted|\w+)[ -](in)?to\b")
# Such a line gives the size of a correction, and does not say that it was made.
_GIVES_A_NUMBER = re.compile(r"^[^:=]*(?<!\d)[:=] *[-+]?\.?\d")


class Statement(NamedTuple):
    """A medium or a frame, and the evidence for it."""

    value: str
    evidence: Evidence


class Reference(NamedTuple):
    """What wavelengths are measured in and against. Each is None if nothing states it."""

    medium: Statement | None = None
    frame: Statement | None = None

    @classmethod
    def of_meta(cls, meta: Mapping[str, Any]) -> "Reference":
        """Those that some metadata hold already."""
        known = (key for key in cls._fields if key in meta)
        return cls(**{key: Statement(meta[key], Evidence(Origin.STATED)) for key in known})

    def as_meta(self) -> dict[str, str]:
        """The keys of a spectrum's metadata."""
        return {key: stated.value for key, stated in self._asdict().items() if stated}


def reference_of(axis: Column, meta: Mapping[str, Any], archive: str = "") -> Reference:
    """The medium and the frame, each by the strongest evidence for it."""
    strongest: dict[str, Statement] = {}
    for said, evidence in _weakest_first(axis, meta, archive):
        for key, value in said._asdict().items():
            if value:
                strongest[key] = Statement(value, evidence)
    return Reference(**strongest)


def medium_stated_in(remarks: Iterable[str]) -> str | None:
    """Air or vacuum, if some lines of prose state one of them and not the other."""
    return _named_in(" ".join(_affirmed(remark) for remark in remarks)).medium


def _weakest_first(
    axis: Column, meta: Mapping[str, Any], archive: str
) -> Iterator[tuple[Convention, Evidence]]:
    def stated(where: str) -> Evidence:
        return Evidence(Origin.STATED, where)

    header = meta.get("header") or {}
    product, convention = convention_of(
        archive, axis.cards[0] if not header and axis.cards else header
    )
    yield convention, Evidence(Origin.CONVENTION, product)
    # The FITS standard and ESO's mean vacuum wherever they do not say air.
    is_standard = re.fullmatch(r"WAVE(-\w{3})?", axis.kind)
    if is_standard or (archive.startswith("ESO") and "EM.WL" in axis.kind):
        yield Convention("vacuum"), stated(f"the axis's type, {axis.kind}")

    on_axis = (line for line in axis.comments if _ON_AXIS.search(line))
    remarks = (_affirmed(line) for line in on_axis if not _GIVES_A_NUMBER.match(line))
    # Names such as flux_air are those of other columns.
    yield _named_in(re.sub(r"\w+_\w+", "", " ".join(remarks))), stated("a comment")

    for cards in (header, *axis.cards):
        for key, said in _in_cards(cards):
            yield said, stated(f"the card {key}")
        # This card may also be what wcslib makes of an axis's type, such as FREQ-LSR.
        yield Convention(frame=_named_in(card(cards, "SPECSYS")).frame), stated("the header")

    name = re.sub(r"(?i)wave(length)?|lam(bda)?", " ", axis.name)
    name = re.sub(r"(?i)(?<![a-z])rest(?![a-z])", "rest frame", name)
    yield _named_in(f"{name} {axis.unit} {_affirmed(axis.description)}"), stated("the axis's label")
    yield Convention(_named_in(axis.kind).medium), stated(f"the axis's type, {axis.kind}")
    yield Convention(meta.get("medium"), meta.get("frame")), Evidence(Origin.CONVENTION, product)


def _in_cards(cards: Any) -> Iterator[tuple[str, Convention]]:
    for key in _NAMING_CARDS:
        yield key, _named_in(card(cards, key))
    yield "VACUUM", Convention(_BY_VACUUM_CARD.get(card(cards, "VACUUM")))
    for key, value in _UNCORRECTED.items():
        if card(cards, key) == value:
            yield key, Convention(frame="TOPOCENT")


def _affirmed(text: str) -> str:
    """What some text states to be so: its clauses up to the first that is no statement."""
    clauses = re.split(r"[,;]|\. |\bbut\b", text)
    stating = takewhile(lambda clause: not _NOT_A_STATEMENT.search(clause), clauses)
    return _CONVERTED_FROM.sub("", " ".join(stating))


def _named_in(text: str) -> Convention:
    """The medium and the frame that some text names, if it names only one of each."""

    def named(patterns: dict[str, str]) -> str | None:
        found = [
            name
            for name, pattern in patterns.items()
            if re.search(rf"(?i)(?<![a-z])({pattern})(?![a-z])", text)
        ]
        return found[0] if len(found) == 1 else None

    return Convention(named(_MEDIA), named(_FRAMES)) if text.strip() else Convention()
