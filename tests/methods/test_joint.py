"""Spectra that share what they know."""

import astropy.units as u
import numpy as np
import pytest
from astropy.utils.exceptions import AstropyUserWarning
from helpers import line, make, noise, quietly, rms, shared
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import convolve, gaussian_filter
from specutils import SpectrumCollection, SpectrumList

from specutils_akf import akf_denoise, denoise, denoise_array, read, simulate
from specutils_akf.adapters import runner
from specutils_akf.methods.block import Block, Denoised
from specutils_akf.methods.joint.known_noise import with_known_noise
from specutils_akf.methods.noise.model import NoiseModel
from specutils_akf.methods.prediction.refine import has_features

N = 512
X = np.arange(N)
STAR = simulate.star("cool").data[1500 : 1500 + N]
SERIES = 10 * STAR * np.linspace(0.8, 1.2, 30)[:, None]
Y, ACROSS = np.mgrid[-7:7, -7:7] + 0.5
VELOCITY = 3 * np.tanh(ACROSS / 3)
GLOW = np.exp(-np.hypot(Y, ACROSS) / 5)[..., None]
GALAXY = GLOW * (4 * STAR + 12 * line(N, 250 + VELOCITY[..., None], 5))


def jointly(flux, sigma=1.0, mask=None):
    return quietly(denoise_array, flux, sigma, mask, joint=True)


def assert_gains(truth, flux, sigma, factor, mask=None, widest=3):
    (clean, error), used = jointly(flux, sigma, mask), np.isfinite(flux)
    alone = quietly(denoise_array, flux, sigma, mask)[0]
    assert rms((clean - truth)[used]) < factor * rms((alone - truth)[used])
    assert np.mean((np.abs(clean - truth) < 2 * error)[used]) > 0.88
    assert rms(error[used]) < widest * rms((clean - truth)[used])


@pytest.mark.parametrize("sigma", [1.0, None])
@pytest.mark.parametrize("truth", [SERIES, GALAXY], ids=["series", "cube"])
def test_like_spectra_gain_much(truth, sigma):
    assert_gains(truth, truth + noise(truth.shape), sigma, 0.36)


def test_noise_that_neighbours_have_in_common_is_not_signal():
    draws = gaussian_filter(noise(GALAXY.shape), (0.7, 0.7, 0), mode="wrap")
    assert_gains(GALAXY, GALAXY + draws / draws.std(), 1.0, 0.85)


def radio_noise(side, channels, beam, seed):
    draws = gaussian_filter(noise((side, side, channels + 2), seed), (beam, beam, 0), mode="wrap")
    draws = draws[..., :-2] + 2 * draws[..., 1:-1] + draws[..., 2:]
    return draws / draws.std()


@pytest.mark.parametrize(("beam", "sigma", "seed"), [(1.7, 1.0, 0), (2, None, 0), (2, None, 1)])
def test_a_radio_beam_with_hanning_smoothing(beam, sigma, seed):
    y, x = np.mgrid[-12:12, -12:12][..., None]
    truth = 4 * np.exp(-(x**2 + y**2) / 60) * line(160, 80 + x / 1.5, 9)
    assert_gains(truth, truth + radio_noise(24, 160, beam, seed), sigma, 0.95)


def test_a_field_of_few_beams_is_little_worse_than_alone():
    y, x = np.mgrid[-16:16, -16:16][..., None] + 0.5
    truth = 4 * np.exp(-(x**2 + y**2) / 80) * line(200, 100 + x / 1.5, 9.4)
    assert_gains(truth, truth + radio_noise(32, 200, 3.2, 7), None, 1.13)


def test_a_real_radio_cube_comes_out_no_rougher():
    cube = quietly(read, shared("troublesome/iram_n2hp_cube.fits"))
    results = (quietly(akf_denoise, cube, joint=joint).data for joint in (True, False))
    joined, alone = (rms(np.diff(flux, axis=1)) for flux in results)
    assert joined < 1.03 * alone


@pytest.mark.parametrize("share", [0.02, 0.3])
def test_one_sky_that_was_subtracted_from_all_is_noise(share):
    truth = 20 * GLOW * (1 + 0.5 * line(N, 250 + VELOCITY[..., None], 7))
    draws = (1 - share) ** 0.5 * noise(truth.shape) + share**0.5 * noise(N, 1)
    assert_gains(truth, truth + draws, 1.0, 0.75)


def test_one_sky_in_a_stack_of_fibres():
    y, x = np.mgrid[-12:12, -12:12].reshape(2, -1, 1)[:, ::3] + 0.5
    truth = 20 * np.exp(-(x**2 + y**2) / 80) * (1 + 0.5 * line(N, 250 + x / 1.5, 7))
    assert_gains(truth, truth + 0.9**0.5 * noise(truth.shape) + 0.1**0.5 * noise(N, 1), 1.0, 0.85)


def test_a_cube_too_faint_for_any_component_still_has_errors():
    truth = 0.1 * GLOW * line(N, 250, 7)
    result = akf_denoise(make(truth + noise(truth.shape), 1.0), joint=True)
    assert not result.meta["akf"]["components"].any()
    covered = np.abs(result.data - truth) < 2 * result.uncertainty.array
    assert covered[..., 245:256].mean() > 0.95


def test_copies_of_one_spectrum_keep_their_own_result():
    flux = np.tile(30 * STAR + noise(N), (12, 1))
    result = akf_denoise(make(flux, 1.0), joint=True)
    assert not result.meta["akf"]["components"].any()
    assert_array_equal(result.data, denoise_array(flux, 1.0)[0])


def test_each_half_of_a_stack_may_have_a_sky_of_its_own():
    truth = 20 * (GLOW * (1 + 0.5 * line(N, 250 + VELOCITY[..., None], 7))).reshape(-1, N)
    draws = 0.9**0.5 * noise(truth.shape) + 0.1**0.5 * noise((2, N), 1).repeat(98, axis=0)
    assert_gains(truth, truth + draws, 1.0, 0.85)


@pytest.mark.parametrize("rows", [[0, 1, 2, 3] * 5, [0] * 6 + [1, 2, 3, 4, 5, 6]])
def test_repeated_spectra_among_others_are_no_signal(rows):
    assert_gains(SERIES[rows], (SERIES + noise(SERIES.shape))[rows], 1.0, 0.75)


def test_narrow_lines_are_not_taken_for_noise_that_some_spectra_share():
    lines = sum(line(N, centre, 1.6) for centre in (100, 230, 400))
    truth = 10 + 2.5 * np.resize([1, -1], (200, 1)) * lines
    assert_gains(truth, truth + noise(truth.shape), 1.0, 0.5)


def test_pixels_that_are_far_noisier_than_their_neighbours_spoil_no_others():
    sigma = np.where(np.abs(X - np.arange(20, 500, 16)[:, None]) < 10, 30.0, 1.0)
    assert_gains(SERIES, SERIES + sigma * noise(SERIES.shape), sigma, 0.55)


def test_spectra_that_are_alike_in_one_half_gain_there():
    truth = 30 * simulate.star("cool", resolution=10000).data.reshape(-1, 256)
    truth = np.c_[np.tile(30 * STAR, (16, 1)), truth, truth[::-1]]
    flux = truth + noise(truth.shape)
    joined, alone = ((x[0] - truth) for x in (jointly(flux), quietly(denoise_array, flux, 1.0)))
    assert rms(joined[:, :400]) < 0.86 * rms(alone[:, :400])
    assert rms(joined[:, 600:]) < 1.03 * rms(alone[:, 600:])


def test_many_weak_flares_do_not_become_components():
    truth = np.tile(30 * STAR, (24, 1))
    truth[::2] += 6 * line(N, np.arange(30, 480, 38)[:, None], 4.7)
    assert_gains(truth, truth + noise(truth.shape), 1.0, 0.51)


def test_two_exposures_gain_about_as_their_mean_does():
    truth = np.tile(10 * simulate.star("cool").data[:2048], (2, 1))
    flux = truth + noise(truth.shape)
    mean = denoise_array(flux.mean(axis=0), 0.5**0.5)[0]
    assert rms(jointly(flux)[0] - truth) < 1.07 * rms(mean - truth)


def test_a_masked_series_with_few_lines_gains_as_a_whole_one_does():
    truth = np.tile(10 - 5 * line(1000, 200, 7) - 5 * line(1000, 700, 7), (20, 1))
    assert_gains(truth, truth + noise(truth.shape), 1.0, 0.5, noise(truth.shape, 1) > 0.67, 5)


def test_pure_noise_seldom_leaves_a_remainder():
    zeros = np.zeros((2000, 200))
    block = Block.of(noise(zeros.shape), None, zeros == 0)
    result = Denoised.of(block, zeros, zeros, zeros, NoiseModel.white(zeros + 1))
    assert has_features(result, zeros).mean() < 0.012


def test_masks_cost_only_the_pixels_that_they_hide():
    hidden = np.random.default_rng(1).random(SERIES.shape) < 0.25
    clean = jointly(3 * SERIES + noise(SERIES.shape), mask=hidden)[0]
    assert rms(clean - 3 * SERIES) < 0.16


def test_what_a_component_lost_beyond_its_noise_is_put_back_or_is_in_its_error():
    truth = 8 * line(2048, 300, 5) + (np.arange(2048) > 1024) * 0.7 * np.sin(np.arange(2048) / 2)
    raw, ones = (truth + noise(2048))[None], np.ones(2048)
    flux, variance, _ = with_known_noise(raw, 0 * raw, 0 * raw, ones[None], ones, ones)
    assert flux[0, 300] > 4
    assert rms(flux[0, 450:900]) < 0.1
    assert variance[0, 1200:].mean() > 0.25 * rms((flux[0] - truth)[1200:]) ** 2


def test_a_flare_in_one_spectrum_is_kept():
    truth = 3 * SERIES
    truth[7] += 4 * line(N, 100, 9)
    misses = [jointly(truth + noise(truth.shape, seed))[0] - truth for seed in range(4)]
    assert rms(np.array(misses)[:, 7, 60:140]) < 0.38


def test_weights_of_rare_components_are_shrunk():
    truth = np.tile(10 * STAR, (96, 1))
    for k in range(4):
        truth[k::32] += sum(5 * line(N, centre + 15 * k, 4) for centre in range(40, 440, 60))
    assert_gains(truth, truth + noise(truth.shape), 1.0, 0.43)


def faint_galaxy():
    """The manual's: its flux, and where its lines are."""
    y, x = np.mgrid[-14:14, -14:14][..., None] + 0.5
    radius, offset = np.hypot(x, 1.3 * y), np.arange(300) - 150 - 3 * np.tanh(x / 4)
    lines = sum(h * np.exp(-((offset - c) ** 2) / 8) for h, c in ((3, 0), (1, 25), (2, -90)))
    lines *= np.exp(-radius / 7) * (1.2 + np.sin(2 * np.arctan2(y, x) - radius / 2))
    return 3 * np.exp(-radius / 4) + lines, lines > 0.3


@pytest.mark.parametrize(
    ("beam", "factor"), [([1], 0.4), ([1, 1, 1], 0.64), ([1, 3, 4, 3, 1], 0.8)]
)
def test_errors_cover_a_faint_galaxys_lines(beam, factor):
    truth, in_lines = faint_galaxy()
    draws = convolve(noise(truth.shape), np.outer(beam, beam)[..., None], mode="wrap")
    flux = truth + draws / draws.std()
    clean, error = jointly(flux)
    assert rms(clean - truth) < factor * rms(quietly(denoise_array, flux, 1.0)[0] - truth)
    assert np.mean((np.abs(clean - truth) < 2 * error)[in_lines]) > 0.88


def test_errors_cover_the_lines_in_slits_across_it():
    truth, in_lines = (cube[8:20] for cube in faint_galaxy())
    clean, error = np.swapaxes([jointly(slit) for slit in truth + noise(truth.shape)], 0, 1)
    assert np.mean((np.abs(clean - truth) < 2 * error)[in_lines]) > 0.88


@pytest.mark.parametrize("height", [1, 10, 50])
def test_unrelated_spectra_come_to_no_harm(height):
    truth = height * simulate.star("cool", resolution=10000).data.reshape(-1, 256) * 3
    covered, ratios = [], []
    for seed in range(4):  # one draw's coverage varies by 0.02
        flux = truth + noise(truth.shape, seed)
        (clean, error), alone = jointly(flux), quietly(denoise_array, flux, 1.0)[0]
        ratios.append(rms(clean - truth) / rms(alone - truth))
        covered.append(np.abs(clean - truth) < 2 * error)
    assert np.mean(ratios) < 1.03
    assert 0.88 < np.mean(covered) < 0.99


def test_holes_borders_and_very_unequal_brightness():
    truth = GALAXY * np.where((Y == 0.5) & (ACROSS == 2.5), 1e4, 1)[..., None]
    sigma = np.sqrt(1 + truth / 10)
    flux = truth + sigma * noise(truth.shape)
    flux[0], flux[:, 0, :200], flux[5, 5] = np.nan, np.nan, np.nan
    pulls = (jointly(flux, sigma, noise(truth.shape, 1) > 2)[0] - truth) / sigma
    alone = (quietly(denoise_array, flux, sigma, noise(truth.shape, 1) > 2)[0] - truth) / sigma
    assert rms(pulls[np.isfinite(flux)]) < 0.7 * rms(alone[np.isfinite(flux)])
    assert np.isnan(pulls[0]).all()


@pytest.mark.parametrize("truth", [SERIES, GALAXY], ids=["series", "cube"])
def test_a_line_is_not_painted_into_the_spectrum_that_lacks_it(truth):
    lacking = (7,) * (truth.ndim - 1)
    extra = np.broadcast_to(30 * line(N, 100, 4), truth.shape).copy()
    extra[lacking] = 0
    draws = noise(truth.shape)
    mean = np.mean([jointly(truth + extra + sign * draws)[0] for sign in (1, -1)], axis=0)
    assert abs((mean - truth)[lacking][94:107].sum()) < np.sqrt(13)


def test_a_velocity_field_keeps_its_amplitude():
    miss = np.mean([jointly(GALAXY + noise(GALAXY.shape, k))[0] for k in range(2)], axis=0) - GALAXY
    # How the cube would change if every velocity grew by the same share.
    change = -VELOCITY[..., None] * np.gradient(GALAXY - 4 * GLOW * STAR, axis=-1)
    assert abs(np.sum(miss * change) / np.sum(change**2)) < 0.03


def test_a_source_too_faint_for_any_one_spaxel_survives():
    source = 3 * np.exp(-((Y - 4) ** 2 + (ACROSS + 4) ** 2) / 3)[..., None] * line(N, 400, 4)
    clean = jointly(GALAXY + source + noise(GALAXY.shape))[0] - GALAXY
    assert np.sum(clean * source) / np.sum(source**2) > 0.7


@pytest.mark.parametrize("truth", [SERIES, GALAXY], ids=["series", "cube"])
def test_bad_pixels_and_cosmic_rays_reach_no_other_spectrum(truth):
    flux, mask = truth + noise(truth.shape), np.zeros(truth.shape, bool)
    mask[(7,) * (truth.ndim - 1)][300] = True
    expected = jointly(flux, mask=mask)
    assert_array_equal(jointly(np.where(mask, 1e30, flux), mask=mask), expected)
    assert np.abs(jointly(flux + 500 * mask)[0] - expected[0])[..., 290:311].max() < 0.1


@settings(max_examples=8)
@given(
    rows=st.integers(1, 12),
    pixels=st.integers(8, 200),
    seed=st.integers(0, 99),
    exponent=st.integers(-400, 400),
)
def test_neither_the_order_of_the_rows_nor_the_scale_matters(rows, pixels, seed, exponent):
    rng, scale = np.random.default_rng(seed), 2.0**exponent
    flux, order = SERIES[:rows, :pixels] + rng.normal(size=(rows, pixels)), rng.permutation(rows)
    expected = np.array(jointly(flux))[:, order]
    assert_allclose(np.array(jointly(scale * flux[order], scale)) / scale, expected, atol=1e-4)


@pytest.mark.parametrize("kind", [SpectrumList, SpectrumCollection.from_spectra])
def test_exposures_whose_axes_differ_keep_their_own_pixels(kind):
    def truth(axis):
        return 10 + sum(8 * np.exp(-0.5 * ((axis - c) / 2) ** 2) for c in range(5010, 5500, 23))

    axes = [5000 + 1.7 * k + X * (1 + k / 1000) for k in range(12)] + [9000.0 + X]
    sources = [make(truth(a) + noise(N, k), 1.0, a * u.AA) for k, a in enumerate(axes)]
    joined, alone = (akf_denoise(kind(sources), joint=joint) for joint in (True, False))
    errors = [rms([one[k].data - truth(axes[k]) for k in range(12)]) for one in (joined, alone)]
    assert errors[0] < 0.6 * errors[1]
    assert_array_equal(joined[3].spectral_axis.value, axes[3])
    assert_array_equal(joined[12].data, alone[12].data)
    assert joined[3].meta["akf"]["shared"] > 0.4
    assert joined[12].meta["akf"]["shared"] == 0


def test_a_cube_keeps_all_but_its_flux():
    flux, mask = (GALAXY + noise(GALAXY.shape))[3:9, 3:9].astype("f4"), np.zeros((6, 6, N), "i2")
    mask[0, 0], mask[2, 2, 50] = 4, 8
    source = make(flux, np.float32(1), mask=mask, meta={"a": 1})
    with pytest.warns(AstropyUserWarning, match="1 spectrum has no usable pixel"):
        result = akf_denoise(source, joint=True)
    assert (result.flux.unit, result.data.dtype, result.meta["a"]) == (u.Jy, np.float32, 1)
    assert result.wcs is source.wcs
    assert_array_equal(result.mask, mask)
    assert result.meta["akf"]["components"][3, 3] > 0
    kept = quietly(denoise, source, joint=True, uncertainty="keep")
    assert_array_equal([kept.data, kept.uncertainty.array], [result.data, np.ones(flux.shape)])


def test_dask_stays_lazy_and_its_chunks_do_not_matter():
    da = pytest.importorskip("dask.array")
    flux = SERIES + noise(SERIES.shape)
    lazy = denoise_array(da.from_array(flux, (4, 100)), 1.0, joint=True)
    assert isinstance(lazy[0], da.Array)
    assert_allclose(da.compute(*lazy), jointly(flux))


def test_the_number_of_workers_does_not_matter(monkeypatch):
    monkeypatch.setattr(runner, "WORTH_FORKING", 0)
    monkeypatch.setattr(runner, "WORTH_STARTING", 0)
    source = make(SERIES + noise(SERIES.shape), 1.0)
    assert_array_equal(*(akf_denoise(source, joint=True, workers=n).data for n in (1, 2)))


def test_only_the_default_method_shares():
    with pytest.raises(ValueError, match="only with method 'auto'"):
        akf_denoise(make(SERIES), method="v2", joint=True)
    with pytest.raises(ValueError, match="only with method 'auto'"):
        denoise_array(SERIES, method="box", width=3, joint=True)
