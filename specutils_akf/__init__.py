"""Denoise astronomical spectra with nothing to tune, inside specutils."""

from . import metrics, simulate
from .api.akf import akf_denoise
from .api.arrays import denoise_array
from .api.decomposition import Decomposition
from .api.line_list import common_lines
from .api.lines import decompose, estimate_continuum, find_lines
from .api.mapping import line_maps
from .api.maps import LineMaps
from .api.measurement import Measurement
from .api.measuring import estimate_uncertainty, measure, reobserve
from .api.redshift import Redshift, find_redshift
from .api.registry import available_methods, denoise, register_method
from .api.smoothers import (
    box_smooth,
    convolution_smooth,
    exponential_smooth,
    gaussian_smooth,
    median_smooth,
    savgol_smooth,
    trapezoid_smooth,
    wavelet_smooth,
    wiener_smooth,
)
from .api.templates import TemplateSet
from .files import formats as _formats
from .files.reading import read
from .files.writing import write
from .plots.denoised import plot_denoised
from .plots.levels import plot_levels
from .plots.line_maps import plot_line_maps
from .plots.lines import plot_lines
from .plots.redshift import plot_redshift
from .version import __version__

__all__ = [
    "Decomposition",
    "LineMaps",
    "Measurement",
    "Redshift",
    "TemplateSet",
    "__version__",
    "akf_denoise",
    "available_methods",
    "box_smooth",
    "common_lines",
    "convolution_smooth",
    "decompose",
    "denoise",
    "denoise_array",
    "estimate_continuum",
    "estimate_uncertainty",
    "exponential_smooth",
    "find_lines",
    "find_redshift",
    "gaussian_smooth",
    "line_maps",
    "measure",
    "median_smooth",
    "metrics",
    "plot_denoised",
    "plot_levels",
    "plot_line_maps",
    "plot_lines",
    "plot_redshift",
    "read",
    "register_method",
    "reobserve",
    "savgol_smooth",
    "simulate",
    "trapezoid_smooth",
    "wavelet_smooth",
    "wiener_smooth",
    "write",
]

_formats.register()
