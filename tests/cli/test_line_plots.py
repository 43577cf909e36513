"""``specutils-akf lines --plot``."""

from pathlib import Path

import pytest
from astropy.table import Table
from helpers import line, make, noise, save_spectrum

from specutils_akf import numerics, write
from specutils_akf.batch import measuring

PNG = b"\x89PNG"


def pictures():
    return sorted(path.as_posix() for path in Path().rglob("*.png"))


@pytest.fixture
def figures(monkeypatch):
    """Those that a command saves."""
    saved, save = [], measuring.save

    def keep(figure, *arguments, **options):
        saved.append(figure)
        save(figure, *arguments, **options)

    monkeypatch.setattr(measuring, "save", keep)
    return saved


def test_one_file_gets_a_plot_beside_the_same_table(run, figures):
    assert run("lines in/a.fits -o plain.ecsv --at dip=5120")[0] == 0
    status, output = run("lines in/a.fits -o a.ecsv --at dip=5120 --plot")
    assert (status, "Plot saved to a.png" in output, pictures()) == (0, True, ["a.png"])
    assert Path("a.png").read_bytes().startswith(PNG)
    assert Path("a.ecsv").read_text() == Path("plain.ecsv").read_text()
    assert (figures[0].get_suptitle(), figures[0].axes[0].get_title()) == ("a.fits", "dip")


def test_a_batch_gets_a_folder_in_which_equal_stems_stay_apart(run, tmp_path):
    save_spectrum(tmp_path / "other/b.fits", 5)
    (tmp_path / "in/broken.fits").write_bytes(b"SIMPLE  =")
    status, output = run("lines in other -o out/t.csv --plot --jobs 2")
    assert (status, "4 measured, 1 failed" in output) == (1, True)
    first, *same_stem, last = pictures()
    assert (first, last) == ("out/t_plots/a_akf.png", "out/t_plots/deep/a_akf.png")
    assert [name.startswith("out/t_plots/b-") for name in same_stem] == [True, True]
    assert not list(tmp_path.rglob("*.partial"))


@pytest.mark.parametrize(("source", "name"), [("in/b.fits", "t.png"), ("in", "t_plots/b_akf.png")])
def test_an_existing_plot_stops_the_command_before_it_starts(run, source, name):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_bytes(b"mine")
    status, output = run(f"lines {source} -o t.csv --plot")
    assert (status, "--overwrite" in output, pictures()) == (2, True, [name])
    assert (Path(name).read_bytes(), Path("t.csv").exists()) == (b"mine", False)
    assert run(f"lines {source} -o t.csv --plot --overwrite")[0] == 0
    assert Path(name).read_bytes().startswith(PNG)


def test_an_input_is_never_replaced_by_a_plot(run):
    Path("in/a.fits").rename("t.png")
    status, output = run("lines t.png -o t.csv --plot --overwrite")
    assert (status, "never overwritten" in output) == (2, True)


def test_a_spectrum_of_a_stack_and_rows_that_outlive_a_failed_plot(run, figures):
    write(make(5 + 20 * line(300, 120, 5) + noise((2, 300)), 1.0), "stack.fits")
    assert run("lines stack.fits in/a.fits -o a.csv --spaxel 1 --jobs 1")[0] == 0
    assert "spectrum [1]" in figures[0].get_suptitle()
    status, output = run("lines stack.fits -o b.csv --spaxel 7")
    assert (status, "measured, but not plotted" in output) == (1, True)
    assert (set(Table.read("b.csv")["spectrum"]), Path("b.png").exists()) == ({0, 1}, False)


def test_without_a_plot_no_model_is_kept(run, monkeypatch):
    monkeypatch.setattr(measuring, "decompose", None)
    assert (run("lines in/a.fits -o a.csv")[0], pictures()) == (0, [])


@pytest.mark.parametrize(
    "command", ["lines in/a.fits -o a.csv", "denoise in/a.fits -o a.fits --plot-lines", "demo"]
)
def test_commands_that_fit_lines_say_when_they_must_compile(run, monkeypatch, tmp_path, command):
    monkeypatch.setattr(numerics, "__file__", str(tmp_path / "__init__.py"))
    assert "compiles" in run(command)[1]
    (tmp_path / "__pycache__").mkdir()
    (tmp_path / "__pycache__/profile_fit.solve-1.nbi").touch()
    assert "compiles" not in run(f"{command} --overwrite")[1]
