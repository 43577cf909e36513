import astropy.units as u
import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table
from helpers import quietly, rms, shared

from specutils_akf import simulate
from specutils_akf.cli.main import main
from specutils_akf.study import references
from specutils_akf.study.experiment import Cell, run_cell


def test_a_small_study(tmp_path, capsys):
    line = ["study", "solar", "--psnr", "10", "-o", str(tmp_path)]
    assert main(line) == 0
    assert len(list(tmp_path.glob("*.png"))) == 3
    table = Table.read(tmp_path / "study.ecsv")
    cell = table[(table["resolution"] == 5000) & (table["depth"] == 0)]
    error = {(row["method"], row["rank"]): row["l2"] for row in cell}
    assert len(error) == 4 + 8 * 3
    assert error["noisy", 1] == pytest.approx(0.095, rel=0.05)
    assert error["auto", 1] < error["savgol", 1] < error["savgol", 10] < error["savgol", 20]

    truth = simulate.star()
    again = run_cell(Cell("solar", 5000, 10, truth.spectral_axis.value, truth.data, 2, 0, False))
    assert [row["l2"] for row in again] == cell["l2"].tolist()
    assert main(line) == 2
    assert "--overwrite" in capsys.readouterr().err


def test_high_resolution_phoenix_with_its_wavelength_file(tmp_path):
    wave = np.arange(4910, 5550, 0.01)
    flux = simulate.star(resolution=1e6, spectral_axis=wave * u.AA).data
    (tmp_path / "Z-0.0").mkdir()
    fits.writeto(tmp_path / "Z-0.0/lte05000.fits", flux * 1e14, fits.Header({"PHXTEFF": 5000}))
    with pytest.raises(ValueError, match="--wavelengths"):
        references.load([str(tmp_path / "Z-0.0")], None, None)
    fits.writeto(tmp_path / "WAVE_PHOENIX-ACES-AGSS-COND-2011.fits", wave)
    found = references.load([str(tmp_path / "Z-0.0")], None, None)
    for resolution in (2000, 5000, 10000):
        assert (
            rms(found["lte05000.fits", resolution].data - simulate.star(resolution=resolution).data)
            < 1e-3
        )


def test_both_forms_of_one_shared_model_agree():
    found = quietly(references.load, [str(shared("phoenix"))], None, None)
    assert len(found) == 12
    download, table = (s.data for (name, r), s in found.items() if "5000" in name and r == 5000)
    assert rms(download - table) < 2e-3
