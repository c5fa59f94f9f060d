"""Missing and packed values in NetCDF (its User Guide, appendix A; CF sections 2.5.1 and 8.1)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

# What a value that was never written reads as. Bytes have none: all 256 values are data.
_DEFAULT_FILLS = {
    "i2": -32767,
    "u2": 2**16 - 1,
    "i4": -(2**31) + 1,
    "u4": 2**32 - 1,
    "i8": -(2**63) + 2,
    "u8": 2**64 - 2,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}


def text_of(value: object) -> str:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    stored = value if isinstance(value, bytes) else str(value).encode(errors="surrogateescape")
    try:
        return stored.decode()
    except UnicodeDecodeError:
        return stored.decode("latin-1")


def default_fill(stored: np.dtype[Any]) -> float | None:
    return _DEFAULT_FILLS.get(stored.str[1:])


class Packing:
    """Missing values and valid ranges are of the stored numbers, and so come before the scale."""

    def __init__(self, stored: np.dtype[Any], attributes: Mapping[str, Any], fill: Any) -> None:
        self._stored = self._counts = stored.newbyteorder("=")
        sign = text_of(attributes.get("_Unsigned", "")).lower()
        if stored.kind in "iu" and sign in ("true", "false"):
            self._counts = np.dtype(f"{'u' if sign == 'true' else 'i'}{stored.itemsize}")

        def given(name: str, default: Any = None) -> NDArray[Any]:
            value = attributes.get(name, default)
            values = np.ravel([] if value is None else value)
            return values if values.dtype.kind in "iuf" else np.empty(0)

        self._missing = [*self._as_counts(given("_FillValue", fill))]
        self._missing += [*self._as_counts(given("missing_value"))]
        span = given("valid_range")
        ends = (span[:1], span[1:]) if len(span) == 2 else (given("valid_min"), given("valid_max"))
        self._scale, self._offset = given("scale_factor")[:1], given("add_offset")[:1]
        packed = len(self._scale) or len(self._offset)
        # Many writers give the range of packed integers in unpacked, and so real, numbers.
        real_ends = all(end.dtype.kind == "f" for end in ends)
        self._unpacked_ends = packed and stored.kind != "f" and real_ends
        self._ends = ends if self._unpacked_ends else tuple(map(self._as_counts, ends))
        self._real = np.result_type(self._counts, "f4")
        self.dtype = self._real if packed else self._counts

    def _as_counts(self, values: NDArray[Any]) -> NDArray[Any]:
        if self._stored.kind == "f":
            with np.errstate(over="ignore"):
                return values.astype(self._stored)
        signs_differ = self._counts != self._stored and values.dtype.kind in "iu"
        return values.astype(self._stored).view(self._counts) if signs_differ else values

    def decoded(self, values: NDArray[Any]) -> NDArray[Any]:
        counts = values.astype(self._stored, copy=False).view(self._counts)
        if not (self._missing or any(map(len, (*self._ends, self._scale, self._offset)))):
            return counts
        real = counts.astype(self._real)
        with np.errstate(over="ignore", invalid="ignore"):
            for scale in self._scale:
                real *= scale
            for offset in self._offset:
                real += offset
        for missing in self._missing:
            real[counts == missing] = np.nan
        ranged = real if self._unpacked_ends else counts
        for outside, end in zip((np.less, np.greater), self._ends, strict=True):
            if len(end):
                real[outside(ranged, end[0])] = np.nan
        # A float would round large whole numbers, such as nanoseconds since 1970.
        return (
            counts
            if self.dtype == self._counts and counts.itemsize == 8 and not np.isnan(real).any()
            else real
        )
