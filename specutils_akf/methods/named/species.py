"""The species that a line's name, or a code of MOOG's, stands for."""

import re
from typing import NamedTuple

# In the order of their atomic numbers.
ELEMENTS = re.findall(
    r"\w+",
    """H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se
    Br Kr Rb Sr Y Zr Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb Dy Ho
    Er Tm Yb Lu Hf Ta W Re Os Ir Pt Au Hg Tl Pb Bi Po At Rn Fr Ra Ac Th Pa U""",
)
STAGES = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII", "XIII", "XIV")
# By MOOG's code, which is the atomic numbers of their atoms, two digits each.
MOLECULES = {
    101: "H2", 106: "CH", 107: "NH", 108: "OH", 112: "MgH", 114: "SiH", 120: "CaH", 126: "FeH",
    606: "C2", 607: "CN", 608: "CO", 814: "SiO", 822: "TiO", 823: "VO", 840: "ZrO", 10108: "H2O",
}  # fmt: skip

_WORD_START = re.compile(r"(?<![A-Za-z])[A-Za-z]")
# A Roman numeral is in one case, so that "SiII" is not S III. A letter may mark one of a doublet.
_STAGE = re.compile(
    r"[\s_-]*(?: (?P<roman>[IVX]+|[ivx]+) (?:[abrl]|lambda)? (?![A-Za-z])"
    r"         | (?P<arabic>[1-9]) (?![\d.]) )",
    re.VERBOSE,
)
_SERIES = r"(?:h|balmer|ly|lyman|p|pa|paschen|br|brackett)[\s_-]*"
# As in Halpha, Pa beta, Hgam and Lya, or with a Greek letter from alpha to eta.
_HYDROGEN_BY_LETTER = re.compile(
    _SERIES
    + r"(?:alpha|alp|beta?|gam(?:ma)?|del(?:ta)?|eps(?:ilon)?|zeta?|eta|[abgdez\u03b1-\u03b7])"
    r"(?![a-z])",
    re.IGNORECASE,
)
# As in H8 and Pa10. H2 is the molecule.
_HYDROGEN_BY_LEVEL = re.compile(_SERIES + r"(?:[3-9]|[1-3]\d)(?![\d.])", re.IGNORECASE)
_MOOG_CODE = re.compile(r"\s*(\d{1,3}\.[0-2])(?![\d.])")


class Species(NamedTuple):
    """An element or a molecule, with its stage of ionisation if that is said: 1 is neutral."""

    symbol: str
    stage: int | None = None


HYDROGEN = Species("H", 1)


def species_named(name: str) -> set[Species]:
    """Each way to read the first species in a line's name: "siii" is S III or Si II."""
    if code := _MOOG_CODE.match(name):
        name = name_of_code(float(code[1])) or name
    name = re.sub(r"[$\\{}]", "", name)  # LaTeX
    for word in _WORD_START.finditer(name):
        if found := _species_at_start(name[word.start() :]):
            return found
    return set()


def name_of_code(code: float) -> str | None:
    """The name of a species in MOOG's code, if it is one: 26.0 is Fe I, and 26.1 is Fe II.

    Further decimals give the isotope, which is left out.
    """
    if not 1 <= code < 1e6:
        return None
    number, charge = divmod(int(code * 10 + 1e-4), 10)
    if number <= len(ELEMENTS):
        return f"{ELEMENTS[number - 1]} {STAGES[charge]}"
    return MOLECULES.get(number)


def _species_at_start(text: str) -> set[Species]:
    found = _ions_at_start(text)
    # "Hg" is H gamma, but "Hg I" is mercury.
    if _HYDROGEN_BY_LEVEL.match(text) or (not found and _HYDROGEN_BY_LETTER.match(text)):
        found.add(HYDROGEN)
    if found:
        return found
    word = re.split(r"[^A-Za-z]", text)[0]
    symbol = word if word in MOLECULES.values() else word.capitalize()
    is_label = len(word) == 1 and word.islower()  # as in "line b"
    is_species = symbol in ELEMENTS or symbol in MOLECULES.values()
    return {Species(symbol)} if is_species and not is_label else set()


def _ions_at_start(text: str) -> set[Species]:
    ions = set()
    for length in (1, 2):
        symbol, stage = text[:length].capitalize(), _STAGE.match(text, length)
        if symbol not in ELEMENTS or stage is None:
            continue
        if stage["arabic"]:
            ions.add(Species(symbol, int(stage["arabic"])))
        elif stage["roman"].upper() in STAGES:
            ions.add(Species(symbol, STAGES.index(stage["roman"].upper()) + 1))
    return ions
