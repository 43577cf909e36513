import pytest
from helpers import save_spectrum

from specutils_akf.cli.main import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for seed, name in enumerate(["in/a.fits", "in/b.fits", "in/deep/a.fits"]):
        save_spectrum(tmp_path / name, seed)

    def call(line):
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        return status, "".join(capsys.readouterr())

    return call
