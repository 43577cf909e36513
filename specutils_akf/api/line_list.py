"""A short list of common lines, in Angstroms at rest in vacuum.

Emission lines are those of the SDSS pipeline (its ``spZline`` files) and, for O VI, Si IV, Mg II
and C II], of the SDSS's table of spectral lines. Stellar lines are laboratory values, converted
from air. A quasar's multiplets are given as one line, at about their mean.
"""

import astropy.units as u

from ..methods.settings import choice

_BALMER = {"Hdelta": 4102.89, "Hgamma": 4341.68, "Hbeta": 4862.68, "Halpha": 6564.61}
_LINES = {
    "nebular": {
        **_BALMER, "[O II] 3726": 3727.09, "[O II] 3729": 3729.88, "[Ne III] 3869": 3869.86,
        "[O III] 4363": 4364.44, "He II 4686": 4686.99, "[O III] 4959": 4960.29,
        "[O III] 5007": 5008.24, "He I 5876": 5877.31, "[O I] 6300": 6302.05,
        "[N II] 6548": 6549.86, "[N II] 6583": 6585.27, "[S II] 6716": 6718.29,
        "[S II] 6731": 6732.68,
    },
    "quasar": {
        **_BALMER, "O VI 1034": 1033.82, "Lyalpha": 1215.67, "N V 1241": 1240.81,
        "Si IV 1400": 1399.8, "C IV 1549": 1549.48, "He II 1640": 1640.42, "C III] 1909": 1908.73,
        "C II] 2326": 2326.0, "Mg II 2799": 2799.12,
    },
    "stellar": {
        **_BALMER, "Ca II K": 3934.78, "Ca II H": 3969.59, "Mg I 5167": 5168.76,
        "Mg I 5173": 5174.13, "Mg I 5184": 5185.05, "Na I D2": 5891.58, "Na I D1": 5897.56,
        "Ca II 8498": 8500.36, "Ca II 8542": 8544.44, "Ca II 8662": 8664.52,
    },
}  # fmt: skip
KINDS = tuple(_LINES)


def common_lines(kind: str = "nebular") -> dict[str, u.Quantity]:
    """List some common lines, for ``at`` in `find_lines`.

    The numbers in their names are the customary ones, in air. The values are in vacuum, and are
    converted for a spectrum whose ``meta["medium"]`` is "air". They are from the line lists of the
    Sloan Digital Sky Survey, and for stars from laboratory wavelengths.

    Parameters
    ----------
    kind : {"nebular", "quasar", "stellar"}

    Returns
    -------
    dict of `~astropy.units.Quantity`
        Wavelengths at rest, rising.

    Examples
    --------
    >>> from specutils_akf import common_lines
    >>> print(common_lines()["Halpha"])
    6564.61 Angstrom
    """
    lines = _LINES[choice("kind", kind, KINDS)]
    return {name: lines[name] * u.AA for name in sorted(lines, key=lines.__getitem__)}
