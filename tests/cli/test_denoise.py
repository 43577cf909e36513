import errno
import os

import numpy as np
import pytest
from helpers import make, noise, save_spectrum
from numpy.testing import assert_array_equal

from specutils_akf import __version__, akf_denoise, denoise, read, write
from specutils_akf.batch import denoising, outcomes
from specutils_akf.cli import report
from specutils_akf.files.checks import memory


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
        ("denoise in -o out --joint --method v2", "only with method 'auto'"),
        ("denoise in -o out --spikes keep --method v1", "no setting 'spikes'"),
        ("denoise in -o out --bad-bits many", "0x40ff"),
        ("denoise in -o in/a.fits/out", "Cannot write in"),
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


def test_the_version(run):
    assert run("--version") == (0, f"{__version__}\n")


def test_a_cube_gets_a_bar_and_one_hint(run):
    for name in "ab":
        write(make(5 + noise((3, 4, 80)), 1.0), f"cubes/{name}.fits")
    output = run("denoise cubes -o alone")[1]
    assert output.count("--joint") == 1
    assert "12/12 spectra" in output
    assert "--joint" not in run("denoise cubes -o shared --joint")[1]
    assert read("shared/a_akf.fits").meta["akf"]["settings"]["joint"]


def test_spikes_are_named_once_for_a_batch(run):
    for k in range(3):
        write(make(noise(500, k) + 80 * (np.arange(500) == 100 + k), 1.0), f"hit/{k}.fits")
    assert run("denoise hit -o out --spikes mask")[1].count("5100 Angstrom") == 1
    assert np.flatnonzero(read("out/2_akf.fits").mask).tolist() == [102]


def test_a_file_with_no_usable_pixel_fails(run, tmp_path):
    write(make(noise(50), 1.0, mask=np.ones(50, bool)), "blank.fits")
    status, output = run("denoise blank.fits -o out.fits")
    assert (status, (tmp_path / "out.fits").exists()) == (1, False)
    assert "no usable pixel" in output


def test_what_cannot_fit_in_memory_is_refused_before_it_is_read(run, monkeypatch):
    monkeypatch.setattr(memory, "WORTH_ASKING", 100)
    monkeypatch.setattr(memory, "available", lambda: 1000)
    monkeypatch.setattr(outcomes, "read_all", None)
    assert "denoising it needs about" in run("denoise in/a.fits -o out.fits")[1]


def test_running_out_of_memory_is_explained(run, monkeypatch):
    monkeypatch.setattr(denoising, "run", lambda *_: np.empty(1 << 58, bool))
    assert "ran out of memory; use" in run("denoise in/a.fits -o out.fits")[1]


def test_a_result_that_another_batch_wrote_meanwhile_counts_as_done(run, monkeypatch):
    def twice(*arguments, real=denoising.write_job, **options):
        real(*arguments, **options)
        real(*arguments, **options)

    monkeypatch.setattr(denoising, "write_job", twice)
    assert "3 denoised, 0 skipped as finished, 0 failed" in run("denoise in -o out")[1]


@pytest.mark.parametrize("ending", ["fits", "ecsv"])
def test_results_of_an_earlier_release_count_as_finished(run, tmp_path, ending):
    run(f"denoise in -o out --format {ending}")
    path = tmp_path / f"out/a_akf.{ending}"
    path.write_bytes(path.read_bytes().replace(__version__.encode(), b"0.1.0"))
    status, output = run(f"denoise in -o out --format {ending}")
    assert status == 0
    assert "3 skipped as finished" in output
    assert "1 of those skipped are from an earlier release" in output


def test_a_method_that_must_compile_says_so(run, monkeypatch, tmp_path):
    monkeypatch.setattr(report.numerics, "__file__", str(tmp_path / "fresh/__init__.py"))
    assert "compiles" in run("denoise in -o first --method v1")[1]
    assert "compiles" not in run("denoise in -o second")[1]
