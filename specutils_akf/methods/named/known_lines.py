"""The nebular lines whose physics the fit knows, in Angstroms at rest in vacuum.

The wavelengths are from these lists, most of which take theirs from NIST's Atomic Spectra Database:

- the SDSS pipeline's ``spZline`` files, and the MaNGA Data Analysis Pipeline's ``elpmpl11.par``;
- the line database of LiMe 2.0, and ``get_line_wavelengths`` in grizli;
- the energy levels in PyNeb 1.1;
- for [O IV], the line list of the Infrared Space Observatory, as the MPE gives it.

The ratios of [O III] 4959 and [N II] 6548 are the customary ones, as in grizli. The others are from
PyNeb's transition probabilities. Those of [Ne III], [O I] and [S III] agree with MaNGA's to 2%.

A number in a name is the customary one: Angstroms, in air above 2000, or microns for the metals
beyond 1.1 microns. Some entries stand for several transitions. N III] 1750 is the strongest of
five. [O II] 7320, [O II] 7330 and He I 10830 are at the means of theirs. Hzeta includes He I 3889,
which is 30 km/s away.

[Fe II] 1.26 and 1.64 share an upper level, but are not partners: their ratio is used to measure
reddening, and its intrinsic value is uncertain.
"""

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

    @property
    def is_strictly_forbidden(self) -> bool:
        """Whether only thin gas emits it, as two brackets say. A semi-forbidden line has one."""
        return self.name.startswith("[")


NEBULAR = (
    KnownLine("Lyalpha", 1215.67, "resonance"),
    KnownLine("[N IV] 1483", 1483.32, "forbidden"),
    KnownLine("N IV] 1486", 1486.5, "forbidden"),
    KnownLine("C IV 1548", 1548.2, "resonance"),
    KnownLine("C IV 1551", 1550.78, "resonance"),
    KnownLine("He II 1640", 1640.42, "recombination"),
    KnownLine("O III] 1661", 1660.81, "forbidden", "O III] 1666", 1 / 2.49),
    KnownLine("O III] 1666", 1666.15, "forbidden"),
    KnownLine("N III] 1750", 1749.67, "forbidden"),
    KnownLine("[C III] 1907", 1906.68, "forbidden"),
    KnownLine("C III] 1909", 1908.73, "forbidden"),
    KnownLine("Mg II 2796", 2796.35, "resonance"),
    KnownLine("Mg II 2803", 2803.53, "resonance"),
    KnownLine("[Ne V] 3346", 3346.78, "forbidden", "[Ne V] 3426", 1 / 2.73),
    KnownLine("[Ne V] 3426", 3426.86, "forbidden"),
    KnownLine("[O II] 3726", 3727.09, "forbidden"),
    KnownLine("[O II] 3729", 3729.88, "forbidden"),
    KnownLine("Heta", 3836.47, "balmer"),
    KnownLine("[Ne III] 3869", 3869.86, "forbidden"),
    KnownLine("Hzeta", 3890.15, "balmer"),
    KnownLine("[Ne III] 3967", 3968.59, "forbidden", "[Ne III] 3869", 1 / 3.32),
    KnownLine("Hepsilon", 3971.2, "balmer"),
    KnownLine("Hdelta", 4102.89, "balmer"),
    KnownLine("Hgamma", 4341.68, "balmer"),
    KnownLine("[O III] 4363", 4364.44, "forbidden"),
    KnownLine("He I 4471", 4472.73, "recombination"),
    KnownLine("He II 4686", 4686.99, "recombination"),
    KnownLine("Hbeta", 4862.68, "balmer"),
    KnownLine("[O III] 4959", 4960.29, "forbidden", "[O III] 5007", 1 / 2.98),
    KnownLine("[O III] 5007", 5008.24, "forbidden"),
    KnownLine("He I 5876", 5877.31, "recombination"),
    KnownLine("[O I] 6300", 6302.05, "forbidden"),
    KnownLine("[S III] 6312", 6313.81, "forbidden"),
    KnownLine("[O I] 6364", 6365.54, "forbidden", "[O I] 6300", 1 / 3.13),
    KnownLine("[N II] 6548", 6549.86, "forbidden", "[N II] 6583", 1 / 3.0),
    KnownLine("Halpha", 6564.61, "balmer"),
    KnownLine("[N II] 6583", 6585.27, "forbidden"),
    KnownLine("He I 6678", 6680.0, "recombination"),
    KnownLine("[S II] 6716", 6718.29, "forbidden"),
    KnownLine("[S II] 6731", 6732.68, "forbidden"),
    KnownLine("He I 7065", 7067.16, "recombination"),
    KnownLine("[Ar III] 7136", 7137.76, "forbidden"),
    KnownLine("[O II] 7320", 7321.74, "forbidden"),
    KnownLine("[O II] 7330", 7332.2, "forbidden"),
    KnownLine("[Ar III] 7751", 7753.24, "forbidden", "[Ar III] 7136", 1 / 4.14),
    KnownLine("[S III] 9069", 9071.1, "forbidden", "[S III] 9531", 1 / 2.47),
    KnownLine("[S III] 9531", 9533.2, "forbidden"),
    KnownLine("Paepsilon", 9548.59, "recombination"),
    KnownLine("Padelta", 10052.13, "recombination"),
    KnownLine("He I 10830", 10833.2, "recombination"),
    KnownLine("Pagamma", 10941.09, "recombination"),
    KnownLine("[Fe II] 1.26", 12570.21, "forbidden"),
    KnownLine("Pabeta", 12821.59, "recombination"),
    KnownLine("[Fe II] 1.64", 16440.02, "forbidden"),
    KnownLine("Paalpha", 18756.13, "recombination"),
    KnownLine("Brgamma", 21661.2, "recombination"),
    KnownLine("Brbeta", 26258.67, "recombination"),
    KnownLine("Bralpha", 40522.62, "recombination"),
    KnownLine("[Ar II] 6.99", 69852.74, "forbidden"),
    KnownLine("[Ar III] 8.99", 89913.8, "forbidden"),
    KnownLine("[S IV] 10.51", 105104.9, "forbidden"),
    KnownLine("[Ne II] 12.81", 128135.5, "forbidden"),
    KnownLine("[Ne V] 14.32", 143216.8, "forbidden"),
    KnownLine("[Ne III] 15.56", 155550.5, "forbidden"),
    KnownLine("[S III] 18.71", 187130.3, "forbidden"),
    KnownLine("[Ne V] 24.32", 243175.0, "forbidden"),
    KnownLine("[O IV] 25.89", 258903.0, "forbidden"),
)
