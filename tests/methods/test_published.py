import numpy as np
import pytest
from helpers import make, noise, rms, shared, wavy
from scipy.signal import savgol_filter

from specutils_akf import akf_denoise, denoise_array, simulate

STAR = simulate.star().data


@pytest.mark.parametrize(
    ("method", "options", "psnr"), [("v1", {"wavelet": "db2", "levels": 3}, 20), ("v2", {}, 3)]
)
def test_the_engines_agree(method, options, psnr):
    flux = np.random.default_rng(0).poisson(STAR[:700] * psnr**2) / psnr**2
    source = make(flux, 1 / psnr, mask=np.arange(700) % 90 == 7)
    fast = akf_denoise(source, method=method, **options)
    slow = akf_denoise(source, method=method, engine="reference", **options)
    assert rms(fast.data - slow.data) < 0.02 / psnr
    assert rms(fast.uncertainty.array - slow.uncertainty.array) < 0.02 / psnr


@pytest.mark.parametrize("psnr", [5, 10, 20])
def test_close_to_the_best_savitzky_golay_on_phoenix(psnr):
    truth = np.loadtxt(shared("truth/phoenix_5000K_R10000.txt"))[:, 1]
    truth /= truth.max()
    flux = np.random.default_rng(psnr).poisson(truth * psnr**2, (20, truth.size)) / psnr**2
    best = min(rms(savgol_filter(flux, w, 4) - truth) for w in range(7, 61, 2))
    v1, v2 = (rms(denoise_array(flux, method=m)[0] - truth) for m in ("v1", "v2"))
    assert v1 < 1.10 * best
    assert v2 < min(1.08 * best, v1)


@pytest.mark.parametrize(("n", "levels"), [(4096, 6), (3000, 6), (1024, 5), (8, 1)])
def test_half_the_possible_levels_by_default(n, levels):
    assert akf_denoise(make(noise(n)), method="v1").meta["akf"]["levels"] == levels


@pytest.mark.parametrize(
    ("wavelet", "levels"), [("haar", 10), ("sym8", 4), ("coif1", 1), ("db4", 9)]
)
def test_any_orthogonal_wavelet_and_depth(wavelet, levels):
    result = akf_denoise(
        make(wavy() + 0.1 * noise(600)), method="v2", wavelet=wavelet, levels=levels
    )
    assert rms(result.data - wavy()) < 0.08


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"wavelet": "bior2.2"}, "orthogonal"),
        ({"wavelet": "mexh"}, "orthogonal"),
        ({"levels": 11}, "from 1 to 10"),
        ({"levels": 0}, "at least 1"),
        ({"levels": 2.5}, "whole number"),
        ({"grid": "log"}, "'auto', 'pad', 'resample'"),
        ({"engine": "c"}, "engine"),
    ],
)
@pytest.mark.parametrize("method", ["v1", "auto"])
def test_wrong_options(method, options, message):
    with pytest.raises(ValueError, match=message):
        akf_denoise(make(wavy()), method=method, **options)


def test_other_methods_are_pointed_to_denoise():
    with pytest.raises(ValueError, match=r"specutils_akf\.denoise"):
        akf_denoise(make(wavy()), method="box")
