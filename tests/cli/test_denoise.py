import errno
import os

import numpy as np
import pytest
from helpers import save_spectrum
from numpy.testing import assert_array_equal

from specutils_akf import akf_denoise, denoise, read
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


def test_one_file_with_a_plot(run, tmp_path):
    assert run("denoise in/a.fits -o out.ecsv --plot")[0] == 0
    assert_array_equal(read("out.ecsv").data, akf_denoise(read("in/a.fits")).data)
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def test_a_method_with_settings(run):
    assert (
        run("denoise in/a.fits -o out.fits --method savgol --width 11Angstrom --set order=2")[0]
        == 0
    )
    assert_array_equal(
        read("out.fits").data, denoise(read("in/a.fits"), "savgol", width=11, order=2).data
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("denoise in/c.fits -o out.fits", "No such file"),
        ("denoise in/a.fits -o in/a.fits --overwrite", "never overwritten"),
        ("denoise in/a.fits -o in/b.fits", "--overwrite"),
        ("denoise in/a.fits -o out.txt", "must end in"),
        ("denoise in -o out.fits", "must be a folder"),
        ("denoise in -o out --method fourier", "'savgol'"),
        ("denoise in -o out --method box", "--width"),
        ("denoise in -o out --method median --width 4", "odd"),
        ("denoise in -o out --jobs 0", "--jobs"),
        ("denoise in/a.fits -o out.fits --flux-column spam", "wave"),
        ("denoise @absent.txt -o out", "No such file"),
        ("denoise in", "--output"),
        ("", "COMMAND"),
    ],
)
def test_a_mistake_is_one_line_and_changes_nothing(run, tmp_path, line, message):
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    status, output = run(line)
    assert status != 0
    assert message in output
    assert output.count("\n") == 1
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before


def test_a_link_to_an_input_is_an_input(run, tmp_path):
    (tmp_path / "link.fits").symlink_to("in/a.fits")
    assert "never overwritten" in run("denoise in/a.fits -o link.fits --overwrite")[1]


def test_a_batch_goes_past_a_bad_file_and_resumes(run, tmp_path):
    (tmp_path / "in/bad\x1b.fits").touch()
    status, output = run("denoise in -o in/out")
    assert status == 1
    assert "4/4" in output
    assert "bad\\x1b.fits  the file is empty" in output
    assert_array_equal(
        read("in/out/deep/a_akf.fits").data, akf_denoise(read("in/deep/a.fits")).data
    )

    save_spectrum(tmp_path / "in/bad\x1b.fits")
    status, output = run("denoise in -o in/out")
    assert status == 0
    assert "1 denoised, 3 skipped" in output
    assert "4 denoised" in run("denoise in -o in/out --plot")[1]
    assert len(list(tmp_path.rglob("*.png"))) == 4


def test_a_result_of_other_work_is_neither_trusted_nor_replaced(run, tmp_path):
    run("denoise in -o out --format ecsv")
    assert "3 skipped" in run("denoise in -o out --format ecsv")[1]
    assert "3 failed" in run("denoise in -o out --format ecsv --method v1")[1]
    save_spectrum(tmp_path / "in/a.fits", 9, n=400)
    assert "2 skipped as finished, 1 failed" in run("denoise in -o out --format ecsv")[1]
    assert "3 denoised" in run("denoise in -o out --format ecsv --overwrite")[1]
    assert read("out/a_akf.ecsv").flux.size == 400


@pytest.mark.parametrize(
    "inputs", ["in/a.fits in/deep/a.fits in/../in/a.fits", "@list.txt", "list.txt"]
)
def test_inputs_of_one_name_do_not_collide(run, tmp_path, inputs):
    (tmp_path / "list.txt").write_text("# two stars\nin/a.fits\n\nin/deep/a.fits\n", "utf-16")
    assert run(f"denoise {inputs} -o out")[0] == 0
    first, second = (read(path).data for path in (tmp_path / "out").iterdir())
    assert not np.array_equal(first, second)


def test_a_full_disk_stops_the_batch_and_leaves_nothing(run, tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    status, output = run("denoise in -o out")
    assert status == 1
    assert "1 failed, 2 not tried" in output
    assert list((tmp_path / "out").iterdir()) == []


def test_the_demo(run, tmp_path):
    status, output = run("demo")
    before, after = (
        float(line.split(":")[1].split()[0]) for line in output.splitlines() if "RMS" in line
    )
    assert status == 0
    assert after < before / 2
    assert run("demo")[0] == 0
    assert sorted(path.name for path in tmp_path.glob("*.png")) == [
        "akf_demo.png",
        "akf_demo_2.png",
    ]
