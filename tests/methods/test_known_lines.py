"""The list of nebular lines, and recognising them among a caller's."""

import re

import astropy.units as u
import numpy as np
import pytest
from specutils.utils.wcs_utils import vac_to_air

from specutils_akf import common_lines
from specutils_akf.methods.named.known_lines import NEBULAR
from specutils_akf.methods.named.recognition import recognised
from specutils_akf.methods.named.species import name_of_code

KNOWN = {line.name: line for line in NEBULAR}


def found(*lines):
    names, wavelengths = zip(*lines, strict=True)
    return [line and line.name for line in recognised(names, np.array(wavelengths))]


def test_the_list_rises_and_is_that_of_common_lines():
    assert np.all(np.diff([line.wavelength for line in NEBULAR]) > 0)
    assert [(n, w.value) for n, w in common_lines().items()] == [line[:2] for line in NEBULAR]


@pytest.mark.parametrize("line", NEBULAR, ids=lambda line: line.name)
def test_a_wavelength_agrees_with_its_name(line):
    if hydrogen := re.fullmatch(r"(Ly|H|Pa|Br)([a-z]{3,})", line.name):
        lower = ["Ly", "H", "Pa", "Br"].index(hydrogen[1]) + 1
        letters = ["alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta"]
        upper = lower + letters.index(hydrogen[2]) + 1
        assert line.wavelength == pytest.approx(911.7535 / (lower**-2 - upper**-2), rel=2e-5)
    elif "." in (number := line.name.split()[-1]):
        assert line.wavelength / 1e4 == pytest.approx(float(number), abs=0.0051)
    else:
        air = vac_to_air(line.wavelength * u.AA).value if int(number) > 2000 else line.wavelength
        assert air == pytest.approx(int(number), abs=0.6)


def test_a_partner_is_a_stronger_line_of_the_same_ion():
    for line in filter(lambda line: line.partner, NEBULAR):
        assert KNOWN[line.partner].partner is None
        assert (line.partner[:-5], 0.2 < line.ratio < 0.5) == (line.name[:-5], True)


def test_the_list_is_recognised_with_or_without_its_names():
    assert found(*(line[:2] for line in NEBULAR)) == list(KNOWN)
    assert found(*((f"line {n}", x.wavelength) for n, x in enumerate(NEBULAR))) == list(KNOWN)


SPELLINGS = {
    "[O III] 5007": ["[OIII]5007", "O3_5007A", "oiii", "OIII_5008", "[O III]λ5007", "OIIIb", "o3"],
    "Halpha": ["Ha", "H-alpha", "H\u03b1", "H1_6563A", "HALPHA", r"H$\alpha$", "H I", "broad Ha"],
    "Hgamma": ["Hg", "Hgam"],
    "Hzeta": ["H8", "Hζ"],
    "Hepsilon": ["He", "Heps", "H7"],
    "Pabeta": ["Pa beta", "PaB", "Paschen-β", "Pb"],
    "Lyalpha": ["Lya", "Ly-\u03b1", "Lyman alpha"],
    "[N II] 6583": ["NII", "[Nii]", "N2_6583A"],
    "[S III] 9531": ["SIII", "siii9531"],
    "He II 4686": ["HeII", "He2_4686A", "HEII"],
    "[Ne II] 12.81": ["[NeII]12.8"],
}


@pytest.mark.parametrize(("known", "name"), [(k, n) for k in SPELLINGS for n in SPELLINGS[k]])
def test_usual_spellings(known, name):
    assert found((name, KNOWN[known].wavelength * (1 - 140 / 3e5))) == [known]
    assert found((name, KNOWN[known].wavelength * (1 - 160 / 3e5))) == [None]


@pytest.mark.parametrize(
    ("known", "name"),
    [
        *(("[O III] 5007", n) for n in ["Ti I 5007.2", "TiI", "ti1", "Ti", "22.0", "O II", "TiO"]),
        ("[N II] 6583", "NiI"),
        ("[N II] 6583", "Ni I"),
        ("[S III] 9531", "SiII"),
        ("Hepsilon", "Ca II H"),
        ("Hzeta", "He I 3889"),
        ("Hgamma", "Hg I"),
        ("Brgamma", "H2 S(1)"),
        ("Halpha", "Fe I (Ha wing)"),
    ],
)
def test_another_species_is_never_recognised(known, name):
    assert found(("Hb", 4862.68), (name, KNOWN[known].wavelength)) == ["Hbeta", None]


def test_a_bare_wavelength_counts_only_in_a_nebular_list():
    assert found(("a", 5008.24), ("b", 5100)) == ["[O III] 5007", None]
    assert found(("a", 5008.24), ("b", 5100), ("c", 5200)) == [None] * 3
    assert found(("a", 5008.5), ("Hb", 4862.68)) == [None, "Hbeta"]


def test_a_line_goes_to_one_name():
    assert found(("x", 6564.61), ("Ha 1", 6563), ("Ha 2", 6564)) == [None, None, "Halpha"]
    assert recognised([], np.zeros(0)) == []


def test_moog_codes():
    names = {26.0: "Fe I", 26.1: "Fe II", 56.1137: "Ba II", 92.1: "U II", 607.01214: "CN", 0: None}
    assert {code: name_of_code(code) for code in names} == names
