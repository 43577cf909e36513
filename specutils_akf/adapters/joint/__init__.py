"""Denoise spectra jointly: decide which may share, put them on common pixels, and run them."""

from .run import run_jointly

__all__ = ["run_jointly"]
