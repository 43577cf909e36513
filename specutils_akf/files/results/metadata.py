"""Metadata to and from ASCII JSON. Nothing is pickled, so reading runs no code."""

import base64
import io
import json
import warnings
from collections.abc import Mapping
from typing import Any

import astropy.units as u
import numpy as np
from astropy.io import fits
from astropy.table import Table
from specutils import Spectrum

from ..assembly.units import restored

_TAG = "__akf__"


def dumps(value: Any) -> str:
    """Encode dicts, lists, numbers, headers, arrays, quantities, tables, spectra; else text."""
    return json.dumps(_encode(value), separators=(",", ":"))


def loads(text: str) -> Any:
    """Undo `dumps`."""
    return json.loads(text, object_hook=_decode)


def _encode(value: Any) -> Any:
    if isinstance(value, fits.Header):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", fits.verify.VerifyWarning)  # it mends odd cards
            return {_TAG: "header", "cards": value.tostring(endcard=False, padding=False)}
    if isinstance(value, Mapping):
        return {str(key): _encode(item) for key, item in value.items()}
    if isinstance(value, Spectrum):  # such as the sky, which some loaders keep there
        return {_TAG: "spectrum", "flux": _encode(value.flux), "axis": _encode(value.spectral_axis)}
    if isinstance(value, Table):
        columns = {name: _encode(value[name]) for name in value.colnames}
        stated = {c.info.name: str(c.unit) for c in value.itercols() if getattr(c, "unit", None)}
        return {_TAG: "table", "columns": columns, "units": stated, "meta": _encode(value.meta)}
    if isinstance(value, u.Quantity):
        return {_TAG: "quantity", "value": _encode(value.value), "unit": value.unit.to_string()}
    if isinstance(value, np.ma.MaskedArray):
        return {
            _TAG: "masked",
            "data": _encode(np.asarray(value)),
            "mask": _encode(np.ma.getmaskarray(value)),
        }
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        buffer = io.BytesIO()
        np.save(buffer, np.asarray(value), allow_pickle=False)
        return {_TAG: "array", "npy": base64.b64encode(buffer.getvalue()).decode()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_encode(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return value if value is None or isinstance(value, str | int | float) else str(value)


def _decode(item: dict[str, Any]) -> Any:
    match item.get(_TAG):
        case "header":
            return fits.Header.fromstring(item["cards"])
        case "table":
            stated = {k: u.Unit(v, parse_strict="silent") for k, v in item["units"].items()}
            return Table(item["columns"], units=stated, meta=item["meta"])
        case "spectrum":
            return Spectrum(flux=item["flux"], spectral_axis=item["axis"])
        case "quantity":
            return u.Quantity(item["value"], restored(item["unit"]))
        case "masked":
            return np.ma.MaskedArray(item["data"], item["mask"])
        case "array":
            return np.load(io.BytesIO(base64.b64decode(item["npy"])), allow_pickle=False)
    return item
