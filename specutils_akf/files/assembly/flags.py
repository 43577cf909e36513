"""From a file's quality flags to a mask."""

import numpy as np

from ..options import Options, option, warn_assumption
from ..raw import RawSpectrum


def mask_of(found: RawSpectrum, options: Options) -> np.ndarray | None:
    """True at the bad pixels if the archive says which flags are bad; else the flags themselves."""
    flags = None if found.mask is None or options.mask_column == "none" else found.mask
    bits = found.bad_bits if options.bad_bits is None else options.bad_bits
    values = None if flags is None else flags.values
    if flags is not None and flags.values.dtype.kind == "f":
        values = flags.values if bits is None else np.nan_to_num(flags.values)
        if np.all((np.abs(values) < 2**53) & (values == np.round(values))):
            values = values.astype(np.int64)
        else:
            warn_assumption(f"'{flags.name}' does not hold whole-number flags, and was ignored")
            values = None
    if options.bad_bits and (values is None or (values.dtype == bool and options.bad_bits != 1)):
        raise ValueError(
            f"{option('bad_bits')} needs bit flags, and none were read. Name them with "
            f"{option('mask_column')}, or drop it."
        )
    if flags is None or values is None:
        return None
    if bits is not None:
        values = values.view(np.uint8) if values.dtype == bool else values
        chosen = values & np.array(bits).astype(values.dtype)
        return chosen if found.bad_bits is None else chosen != 0
    if np.count_nonzero(values) > values.size / 2:
        warn_assumption(
            f"'{flags.name}' is nonzero in most pixels, which were taken as bad. If that is wrong, "
            f"give {option('bad_bits')}, or 'none' as {option('mask_column')}"
        )
    return values
