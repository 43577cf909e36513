"""A short list of common lines, in Angstroms at rest in vacuum.

The nebular lines and their sources are in ``methods/named/known_lines.py``. A quasar's are those of
the SDSS pipeline (its ``spZline`` files) and, for O VI, Si IV, Mg II and C II], of the SDSS's table
of spectral lines; its multiplets are given as one line, at about their mean. Stellar lines are
laboratory values, converted from air.
"""

import astropy.units as u

from ..methods.named.known_lines import NEBULAR
from ..methods.settings import choice

_BALMER = {"Hdelta": 4102.89, "Hgamma": 4341.68, "Hbeta": 4862.68, "Halpha": 6564.61}
_LINES = {
    "nebular": {line.name: line.wavelength for line in NEBULAR},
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

    The numbers in their names are the customary ones: Angstroms in air, or microns in the infrared.
    The values are in vacuum, and are converted for a spectrum whose ``meta["medium"]`` is "air".

    The nebular lines run from Lyman alpha to [O IV] at 25.89 microns. They are from the line lists
    of the Sloan Digital Sky Survey, the MaNGA Data Analysis Pipeline, LiMe, grizli and the Infrared
    Space Observatory, and from PyNeb's energy levels. A quasar's are from the Sloan Digital Sky
    Survey, and a star's from laboratory wavelengths.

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
