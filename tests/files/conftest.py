import pytest
from astropy.io import fits


@pytest.fixture
def saved(tmp_path):
    def save(*hdus, **options):
        fits.HDUList(list(hdus)).writeto(tmp_path / "a.fits", overwrite=True, **options)
        return tmp_path / "a.fits"

    return save
