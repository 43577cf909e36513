"""The nebular lines whose physics the fit knows, in Angstroms at rest in vacuum."""

from typing import Literal, NamedTuple


class KnownLine(NamedTuple):
    """A line of ionised gas.

    Its ``kind`` is "balmer", "recombination" for the other lines of hydrogen and those of helium,
    "forbidden", which includes semi-forbidden, or "resonance". A resonance line scatters, so it
    has a velocity and a width of its own, and may be in absorption.

    If it leaves the same upper level as a stronger line, ``partner`` is that line's name, and
    ``ratio`` is its own energy flux over the partner's.
    """

    name: str
    wavelength: float
    kind: Literal["balmer", "recombination", "forbidden", "resonance"]
    partner: str | None = None
    ratio: float = 0.0


NEBULAR = (
    KnownLine("[O II] 3726", 3727.09, "forbidden"),
    KnownLine("[O II] 3729", 3729.88, "forbidden"),
    KnownLine("[Ne III] 3869", 3869.86, "forbidden"),
    KnownLine("Hdelta", 4102.89, "balmer"),
    KnownLine("Hgamma", 4341.68, "balmer"),
    KnownLine("[O III] 4363", 4364.44, "forbidden"),
    KnownLine("He II 4686", 4686.99, "recombination"),
    KnownLine("Hbeta", 4862.68, "balmer"),
    KnownLine("[O III] 4959", 4960.29, "forbidden", "[O III] 5007", 1 / 2.98),
    KnownLine("[O III] 5007", 5008.24, "forbidden"),
    KnownLine("He I 5876", 5877.31, "recombination"),
    KnownLine("[O I] 6300", 6302.05, "forbidden"),
    KnownLine("[N II] 6548", 6549.86, "forbidden", "[N II] 6583", 1 / 3.0),
    KnownLine("Halpha", 6564.61, "balmer"),
    KnownLine("[N II] 6583", 6585.27, "forbidden"),
    KnownLine("[S II] 6716", 6718.29, "forbidden"),
    KnownLine("[S II] 6731", 6732.68, "forbidden"),
)
