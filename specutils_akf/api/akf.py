"""Denoise a spectrum with nothing to tune."""

from typing import Any, TypeVar

from .registry import run

S = TypeVar("S")


def akf_denoise(
    spectrum: S,
    *,
    method: str = "auto",
    wavelet: Any = None,
    levels: int | None = None,
    grid: str = "auto",
    uncertainty: str = "propagate",
    engine: str = "numba",
    spikes: str = "remove",
    joint: bool = False,
    progress: bool = False,
    trust_errors: bool = False,
) -> S:
    """Denoise by adaptive Kalman estimation of each wavelet level.

    Parameters
    ----------
    spectrum : `~specutils.Spectrum`, `~specutils.SpectrumList` or `~specutils.SpectrumCollection`
        Flux of any dimension; each spectrum in it is treated alone, unless ``joint``.
        It is not changed.
    method : {"auto", "v1", "v2"}
        ``"auto"`` is the most accurate, and the only one that keeps narrow lines.
        ``"v1"`` and ``"v2"`` are AKFThresh as Gilda & Slepian (2019) published it.
    wavelet : str or `pywt.Wavelet`, optional
        Any orthogonal wavelet; longer ones suit smoother spectra. v1 and v2 default to
        Haar. ``"auto"`` takes from it only the number of vanishing moments, rounded up to
        an even one, for the sharper of its two sets of symmetric filters.
    levels : int, optional
        Noise on scales beyond about ``2**levels`` pixels is left in. v1 and v2 default to
        half the possible levels, and ``"auto"`` chooses from the data.
    grid : {"auto", "pad", "resample"}
        ``"pad"`` works on the pixels as they are. ``"resample"`` rebins to a uniform grid
        and back. ``"auto"`` pads, but splits where the pixel size jumps and resamples where
        it is erratic. All three split at gaps.
    uncertainty : {"propagate", "keep"}
        ``"propagate"`` returns the result's own error. For ``method="auto"`` that is the
        expected error against the true spectrum, even if the input had no uncertainty; for
        v1 and v2 it is the noise that remains. ``"keep"`` returns the input's.
    engine : {"numba", "reference"}
        ``"reference"`` runs v1 or v2 on filterpy and scikit-learn, hundreds of times slower.
    spikes : {"remove", "mask", "keep"}
        What ``"auto"`` does with a spike narrower than the spectrum's own lines, such as a
        cosmic ray. ``"remove"`` takes it for noise, and warns if it is above 10 sigma.
        ``"mask"`` also masks it. ``"keep"`` is for data whose real lines are one pixel wide.
    joint : bool
        Let the spectra of a cube, stack or list share what they know. That is far more
        accurate if they are alike, but their results are then correlated. Only for ``"auto"``.
    progress : bool
        Show a progress bar.

    Returns
    -------
    same class as ``spectrum``
        On the same pixels, in the same units. Unusable pixels hold an estimate and are
        masked. ``meta["akf"]`` records the method, its settings and what it found.

    Notes
    -----
    Errors of neighbouring output pixels are correlated. Do fits and significance tests on
    the original data.

    Examples
    --------
    >>> from specutils_akf import akf_denoise, metrics, simulate
    >>> truth = simulate.star()
    >>> noisy = simulate.add_noise(truth, psnr=10, seed=1)
    >>> clean = akf_denoise(noisy)
    >>> metrics.l2(clean, truth) < 0.5 * metrics.l2(noisy, truth)
    True
    """
    if method not in ("auto", "v1", "v2"):
        raise ValueError(
            f"method must be 'auto', 'v1' or 'v2'; got {method!r}. For the other smoothers, "
            "use specutils_akf.denoise."
        )
    given = {"wavelet": wavelet, "levels": levels, "grid": grid, "engine": engine}
    if method == "auto":
        given |= {"spikes": spikes, "trust_errors": trust_errors}
    elif spikes != "remove":
        raise ValueError(f"spikes={spikes!r} goes with method='auto'; v1 and v2 find no spikes.")
    return run(spectrum, method, given, uncertainty, joint, progress)
