import gzip
import tracemalloc

import pytest
from astropy.io import fits
from helpers import noise, save_spectrum

from specutils_akf import read
from specutils_akf.files.options import MAX_BYTES


def header(**cards):
    return fits.Header({"SIMPLE": True, "BITPIX": -64, "NAXIS": 1, **cards}).tostring().encode()


def endless(start, fill):
    """A small gzip file that expands to 2 GB."""
    return gzip.compress(start) + gzip.compress(fill * (10**7 // len(fill))) * 200


CASES = {
    "empty": (lambda good: b"", "is empty"),
    "cut in the data": (lambda good: good[:-4000], "truncated"),
    "cut in a header": (lambda good: good[:3500], "truncated"),
    "cut gzip": (lambda good: gzip.compress(good)[:-200], "truncated"),
    "huge claim": (lambda good: header(NAXIS1=10**12), "size limit"),
    "huge claim in gzip": (lambda good: gzip.compress(header(NAXIS1=10**8)), "truncated"),
    "huge tiles": (
        lambda good: header(NAXIS1=0, ZBITPIX=8, ZNAXIS=1, ZNAXIS1=10**12),
        "size limit",
    ),
    "negative size": (lambda good: header(NAXIS1=-5), "negative"),
    "endless text": (lambda good: endless(b"1 2\n", b"1 2\n"), "limit"),
    "endless tail": (lambda good: endless(good, b"\0"), "limit"),
    "endless header": (lambda good: endless(good[:160], b" "), "limit"),
    "much prose": (
        lambda good: gzip.compress(b"so it goes on and on and on and on\n" * 10**6),
        "no rows",
    ),
    "picture": (lambda good: b"\x89PNG" + good, "picture"),
    "binary": (lambda good: noise(1000).tobytes(), "neither a FITS file nor"),
}


@pytest.mark.parametrize("case", CASES)
def test_a_bad_file_is_refused_in_little_memory(tmp_path, case):
    path, (damage, message) = save_spectrum(tmp_path / "a.fits"), CASES[case]
    path.write_bytes(damage(path.read_bytes()))
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=f"a.fits: .*{message}"):
            read(path)
        assert tracemalloc.get_traced_memory()[1] < 10**7
    finally:
        tracemalloc.stop()


def test_the_limit_admits_a_muse_cube_and_can_be_moved(tmp_path):
    assert MAX_BYTES > 2 * 4 * 3681 * 400 * 400
    with pytest.raises(ValueError, match="max_bytes"):
        read(save_spectrum(tmp_path / "a.fits"), max_bytes=1000)


def test_what_is_no_file(tmp_path):
    with pytest.raises(FileNotFoundError, match="check the path"):
        read(tmp_path / "absent.fits")
    with pytest.raises(ValueError, match="folder"):
        read(tmp_path)
    with pytest.raises(TypeError, match="finds nothing"):
        read(None)
