"""A few steps of training: tox -e training."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import torch

from specutils_akf.methods.default import network
from training import export, losses, model
from training.draws import Draws
from training.examples import observation
from training.optimiser import Optimiser
from training.train import KINDS

ROOT = Path(__file__).parents[2]
SHIPPED = Path(network.__file__).parent


def command(folder, *options):
    line = [sys.executable, "-m", "training", folder, *options]
    return subprocess.check_output(line, cwd=ROOT, text=True)


def test_the_command_is_seeded_and_writes_what_the_package_loads(tmp_path):
    for name in "ab":
        command(tmp_path / name, "--steps", "4")
    for file, count in (("gaussian.npz", 2), ("poisson.npz", 1)):
        with np.load(tmp_path / "a" / file) as a, np.load(tmp_path / "b" / file) as b:
            assert all(np.array_equal(a[name], b[name]) for name in a)
            with np.load(SHIPPED / file) as shipped:
                assert {k: a[k].shape for k in a} == {k: shipped[k].shape for k in shipped}
        assert len(network.read_networks(tmp_path / "a" / file)) == count


def test_a_run_goes_on_from_its_checkpoint(tmp_path):
    for steps in ("3", "5"):
        command(tmp_path, "--kind", "poisson", "--steps", steps)
    state = torch.load(tmp_path / "poisson.checkpoint")
    assert state["step"] == state["optimiser"]["adam"]["state"][0]["step"] == 5
    assert command(tmp_path, "--kind", "poisson", "--steps", "5") == ""


@pytest.mark.parametrize("kind", KINDS)
def test_steps_lower_the_error(kind):
    torch.manual_seed(0)
    (batches, loss), networks = KINDS[kind], model.networks(kind)
    batch = torch.from_numpy(next(batches(Draws(0), Draws(1))))
    optimiser, errors = Optimiser(networks), []
    for _ in range(12):
        terms = loss(networks, batch)
        networks.zero_grad()
        sum(losses.WEIGHTS[name] * value for name, value in terms.items()).backward()
        optimiser.step(1)
        errors.append(terms["error"].item())
    assert errors[-1] < errors[0] - 0.03


def test_the_stored_outputs_are_those_of_the_shipped_weights(tmp_path):
    (tmp_path / "gaussian.npz").write_bytes((SHIPPED / "gaussian.npz").read_bytes())
    export.store_outputs(tmp_path)
    with (
        np.load(tmp_path / export.OUTPUTS) as new,
        np.load(ROOT / "tests/methods" / export.OUTPUTS) as old,
    ):
        for name in old:
            np.testing.assert_allclose(new[name], old[name], rtol=1e-2, atol=1e-3)


@pytest.mark.parametrize("pixels", [8, 16, 500])
def test_observations_are_finite_and_have_the_noise_that_they_claim(pixels):
    r, library = Draws(pixels), []
    seen = [observation(r, pixels, library) for _ in range(300)]
    assert all(np.isfinite([o.truth, o.noise, o.actual]).all() and o.good.sum() >= 8 for o in seen)
    assert np.median([np.std(o.noise / o.actual) for o in seen]) == pytest.approx(1, abs=0.2)
