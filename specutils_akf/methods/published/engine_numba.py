"""The compiled engine of `published`. `engine_reference` shows what each piece means."""

from ...numerics.kalman import three_passes
from ...numerics.robust import svr_slope, tightest_half
from ...numerics.swt import forward, inverse

__all__ = ["forward", "inverse", "svr_slope", "three_passes", "tightest_half"]
