import astropy.units as u
import dask.array as da
import loky
import numpy as np
import pytest
from helpers import make, noise, wavy
from numpy.testing import assert_allclose, assert_array_equal

from specutils_akf import akf_denoise, denoise_array, register_method
from specutils_akf.adapters import runner

FLUX = wavy(300) + 0.1 * noise((20, 300))
MASK = noise(FLUX.shape, 1) > 2


@pytest.mark.parametrize("workers", [1, 3, None])
def test_it_is_akf_denoise_on_any_axis_with_any_threads(workers):
    expected = akf_denoise(make(FLUX, 0.1, mask=MASK))
    flux, sigma = denoise_array(FLUX.T, 0.1, MASK.T, axis=0, workers=workers)
    assert_array_equal(flux.T, expected.data)
    assert_array_equal(sigma.T, expected.uncertainty.array)


def test_masked_arrays_lists_and_float32():
    assert_array_equal(denoise_array(np.ma.array(FLUX, mask=MASK)), denoise_array(FLUX, mask=MASK))
    assert_array_equal(denoise_array(FLUX[0].tolist()), denoise_array(FLUX[0]))
    assert [a.dtype for a in denoise_array(FLUX.astype("f4"))] == [np.float32] * 2
    assert denoise_array(FLUX, method="box", width=3)[1] is None


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("chunks", [(7, -1), (7, 100)])
def test_a_dask_array_stays_lazy(axis, chunks):
    touched = []

    def spy(block):
        touched.append(block.shape)
        return block

    lazy = da.from_array(FLUX, chunks).map_blocks(spy, meta=FLUX[:0, :0])
    turn = (lambda a: a) if axis else np.transpose
    flux, sigma = denoise_array(turn(lazy), 0.1, turn(MASK), axis=axis)
    assert isinstance(flux, da.Array)
    assert not touched
    expected = denoise_array(turn(FLUX), 0.1, turn(MASK), axis=axis)
    assert_allclose(da.compute(flux, sigma), expected, atol=1e-5)


def test_a_registered_method_runs_on_dask():
    register_method("halved")(lambda flux: flux / 2)
    flux, sigma = denoise_array(da.from_array(FLUX, (5, -1)), method="halved")
    assert_array_equal(flux.compute(), FLUX / 2)
    assert sigma is None


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((FLUX * u.Jy, 1 * u.K), {}, "unit of the flux"),
        ((FLUX, 1 * u.Jy), {}, "has no unit"),
        ((FLUX * 1j,), {}, "real numbers"),
        ((FLUX, np.ones(20)), {}, "sigma has shape"),
        ((FLUX,), {"axis": 2}, "does not exist"),
        ((FLUX,), {"workers": 0}, "workers"),
        ((FLUX[:, :6],), {}, "at least 8"),
    ],
)
def test_mistakes(arguments, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        denoise_array(*arguments, **options)


@pytest.mark.parametrize("sigma", [100 * u.mJy, 0.1 * u.Jy, 0.1])
def test_quantities_go_in_and_come_out(sigma):
    flux, error = denoise_array(FLUX * u.Jy, sigma)
    assert flux.unit == error.unit == u.Jy
    np.testing.assert_allclose([flux.value, error.value], denoise_array(FLUX, 0.1), rtol=1e-6)


def test_a_progress_bar_only_on_request(capsys):
    stack = np.ones((7, 50))
    denoise_array(stack)
    assert capsys.readouterr().err == ""
    denoise_array(stack, progress=True)
    assert "7/7 spectra" in capsys.readouterr().err


def test_processes_give_what_one_thread_gives(monkeypatch):
    stack = np.random.default_rng(0).normal(size=(80, 300))
    stack[5] = np.nan
    monkeypatch.setattr(runner, "WORTH_FORKING", 0)
    monkeypatch.setattr(runner, "WORTH_STARTING", 0)
    with pytest.warns(UserWarning, match="1 spectrum has no usable"):
        one, two = (denoise_array(stack, 1.0, workers=n) for n in (1, 2))
    np.testing.assert_array_equal(one, two)


def test_the_callers_own_loky_pool_lives_on(monkeypatch):
    own = loky.get_reusable_executor(1)
    monkeypatch.setattr(runner, "WORTH_STARTING", 0)
    try:
        assert own.submit(abs, -1).result() == 1  # its threads rule out a fork
        denoise_array(noise((80, 300)), workers=2)
        assert own.submit(abs, -2).result() == 2
    finally:
        own.shutdown()


def test_dask_keeps_the_mask_of_a_sigma_that_is_broadcast():
    sigma = np.ma.array(np.full(300, 0.1), mask=np.arange(300) == 50)
    flux = FLUX + 0.3 * sigma.mask
    assert_array_equal(
        da.compute(*denoise_array(da.from_array(flux), sigma)), denoise_array(flux, sigma)
    )
