"""The noise model draws what it describes."""

import numpy as np
import pytest
from helpers import noise
from scipy.ndimage import gaussian_filter

from specutils_akf.methods.block import Block
from specutils_akf.methods.default.method import plan
from specutils_akf.methods.noise.model import NoiseModel
from specutils_akf.methods.noise.shared import SharedNoise, finest_noise


def test_draws_have_the_size_and_the_correlation_of_each_part():
    amplitudes = np.c_[np.ones(7), [0.1, 0.4, 0.8, 1.1, 1.4, 1.6, 1.6]]
    sigma = np.repeat([2.0, 5.0], 1000)
    model = NoiseModel.white(sigma[None].copy())
    for half, own in zip((np.s_[:1000], np.s_[1000:]), amplitudes.T, strict=True):
        model.put([0], half, NoiseModel.from_bands(sigma[half], np.tile(own[:, None], 63)))
    draws, ends = model.shaped(noise((50, 2000))) / sigma, model.correlation()[0, [0, -1]]
    assert ends[0] == pytest.approx(0, abs=0.01)
    for part, expected in zip(np.split(draws, 2, axis=1), ends, strict=True):
        assert part.std() == pytest.approx(1, rel=0.02)
        assert np.mean(part[:, 1:] * part[:, :-1]) == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("share", [0, 0.02, 0.3])
def test_noise_that_all_have_in_common_is_measured(share):
    rows = np.sqrt(1 - share) * noise((300, 2000)) + np.sqrt(share) * noise(2000, 1)
    found = SharedNoise.measured(finest_noise(rows, np.ones(2000)), np.ones(300), None)
    assert 1 - found.own == pytest.approx(share, rel=0.25, abs=0.002)
    assert found.whitened(rows).mean(axis=0).std() == pytest.approx(300**-0.5, rel=0.15)


@pytest.mark.parametrize("beam", [0.7, 2])
def test_noise_between_spaxels_is_drawn_as_it_was_measured(beam):
    cube = gaussian_filter(noise((24, 24, 600)), (beam, beam, 0), mode="wrap")
    rows, present = (cube / cube.std()).reshape(-1, 600), np.ones((24, 24), bool)
    found = SharedNoise.measured(finest_noise(rows, np.ones(600)), np.ones(576), present)
    drawn = found.coloured(noise(rows.shape, 1), least=0)
    sums = [x.reshape(4, 6, 4, 6, 600).sum(axis=(1, 3)).std() for x in (rows, drawn)]
    assert sums[1] == pytest.approx(sums[0], rel=0.08)


def test_the_colour_does_not_follow_the_noise_that_happened_to_fall():
    model = plan(4096)(Block.of(noise((1, 4096)), None, np.ones((1, 4096), bool))).noise[0]
    assert np.abs(model.colour[-1] - 1).max() < 0.35
