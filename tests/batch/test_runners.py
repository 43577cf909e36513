"""Batches in real processes, and on a real Dask cluster on the loopback interface."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest
from helpers import save_spectrum

from specutils_akf import read

FILES = 150
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses signals and /proc")


def command(source, output, *options):
    return [sys.executable, "-m", "specutils_akf", "denoise", source, "-o", output, *options]


def results(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.fixture
def start():
    """Start processes, each in a group of its own, and end them after the test."""

    def end(process):
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)

    def popen(arguments, **options):
        process = stack.enter_context(
            subprocess.Popen(arguments, start_new_session=True, **options)
        )
        stack.callback(end, process)
        return process

    with ExitStack() as stack:
        yield popen


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    """A folder of inputs, and its results from one process."""
    root = tmp_path_factory.mktemp("survey")
    for seed in range(FILES):
        save_spectrum(root / "in" / f"{seed}.fits", seed, n=3000)
    subprocess.run(command(root / "in", root / "out", "--jobs", "1"), check=True)
    return root / "in", results(root / "out")


@pytest.mark.parametrize("how", ["interrupt", "kill"])
def test_a_stopped_batch_leaves_whole_files_and_resumes(survey, tmp_path, start, how):
    line = command(survey[0], tmp_path, "--jobs", "2")
    batch = start(
        line,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_for(lambda: any(tmp_path.glob("*.fits")))
    if how == "interrupt":
        os.killpg(batch.pid, signal.SIGINT)
    else:
        batch.kill()
    errors = batch.communicate(timeout=60)[1]  # returns only once the workers have gone too
    assert batch.returncode == (130 if how == "interrupt" else -signal.SIGKILL)
    assert "Traceback" not in errors
    done = list(tmp_path.glob("*.fits"))
    assert 0 < len(done) < FILES
    assert all(read(path).flux.size == 3000 for path in done)
    assert f"{len(done)} skipped" in subprocess.check_output(line, text=True)
    assert results(tmp_path) == survey[1]


def test_a_killed_local_worker_loses_nothing(survey, tmp_path, start):
    batch = start(command(survey[0], tmp_path, "--jobs", "2"))
    wait_for(lambda: any(tmp_path.glob("*.fits")))
    children = [p.parent for p in Path("/proc").glob("[0-9]*/stat") if parent_of(p) == batch.pid]
    worker = max(children, key=lambda child: int(child.name))
    os.kill(int(worker.name), signal.SIGKILL)
    assert batch.wait(timeout=200) == 0
    assert results(tmp_path) == survey[1]


def parent_of(stat):
    with suppress(OSError):
        return int(stat.read_text().rpartition(")")[2].split()[1])


def test_a_dask_batch_waits_aloud_and_survives_a_killed_worker(survey, tmp_path, start):
    pytest.importorskip("distributed")
    dask, contact, output = (
        [sys.executable, "-m", "dask"],
        tmp_path / "scheduler.json",
        tmp_path / "out",
    )
    local = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        contact,
    ]
    start([*dask, "scheduler", "--port", "0", *local], cwd=tmp_path)
    wait_for(lambda: contact.exists() and contact.read_text().endswith("}"))
    worker = [
        *dask,
        "worker",
        "--no-nanny",
        "--nthreads",
        "2",
        "--local-directory",
        tmp_path,
        *local,
    ]
    log, address = tmp_path / "log", json.loads(contact.read_text())["address"]
    with log.open("w") as stream:
        batch = start(command(survey[0], output, "--scheduler", address), stderr=stream)
    wait_for(
        lambda: (
            f"Waiting for a worker: the scheduler has none. Run 'dask worker {address}'"
            in log.read_text()
        )
    )
    doomed = start(worker, cwd=tmp_path)
    wait_for(lambda: any(output.glob("*.fits")))
    doomed.kill()
    doomed.wait()
    assert len(list(output.glob("*.fits"))) < FILES
    start(worker, cwd=tmp_path)
    assert batch.wait(timeout=200) == 0
    assert results(output) == survey[1]
