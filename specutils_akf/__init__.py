"""Denoise astronomical spectra with nothing to tune, inside specutils."""

from . import metrics, simulate
from .api.akf import akf_denoise
from .api.arrays import denoise_array
from .api.registry import available_methods, denoise, register_method
from .api.smoothers import (
    box_smooth,
    exponential_smooth,
    gaussian_smooth,
    median_smooth,
    savgol_smooth,
    wavelet_smooth,
    wiener_smooth,
)
from .version import __version__
