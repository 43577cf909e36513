import astropy.units as u
import pytest
from astropy.table import Table
from fits_builders import FLUX, ONES, WAVE
from helpers import sigma_of
from numpy.testing import assert_allclose

from specutils_akf import read

FIELDS = '<FIELD name="wave" datatype="float" unit="nm"/><FIELD name="flux" datatype="float"/>'


@pytest.mark.parametrize("form", ["tabledata", "binary", "binary2"])
def test_columns_are_known_by_name_or_by_ucd(tmp_path, form):
    rows = Table({"X": WAVE * u.nm, "Y": FLUX * u.Jy, "Z": 2 * ONES * u.Jy})
    for name, ucd in zip(
        "XYZ", ("em.wl", "phot.flux.density", "stat.error;phot.flux"), strict=True
    ):
        rows[name].meta["ucd"] = ucd
    rows.write(tmp_path / "a.xml", format="votable", tabledata_format=form)
    spectrum = read(tmp_path / "a.xml")
    assert_allclose(
        [spectrum.spectral_axis.to_value(u.nm), spectrum.data, sigma_of(spectrum)],
        [WAVE, FLUX, 2 * ONES],
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    ("prologue", "body", "message"),
    [
        ('<!DOCTYPE VOTABLE [<!ENTITY a "aa">]>', f"<TABLE>{FIELDS}</TABLE>", "entities"),
        (
            "",
            f'<TABLE>{FIELDS}<DATA><BINARY><STREAM href="other.bin"/></BINARY></DATA></TABLE>',
            "never fetched",
        ),
        ("", f'<TABLE nrows="99999999999">{FIELDS}</TABLE>', "size limit"),
        (
            "",
            '<TABLE><FIELD name="a" datatype="double" arraysize="99999x99999"/></TABLE>',
            "size limit",
        ),
        ("", "<TABLE>", "damaged"),
        ("", "", "no table"),
    ],
)
def test_what_would_expand_or_be_fetched_is_refused(tmp_path, encoding, prologue, body, message):
    text = f'<?xml version="1.0"?>{prologue}<VOTABLE><RESOURCE>{body}</RESOURCE></VOTABLE>'
    (tmp_path / "a.xml").write_text(text, encoding)
    with pytest.raises(ValueError, match=message):
        read(tmp_path / "a.xml")
