"""A long signal with its mask, its block and its band, checked for the core."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks, _core
from .samples import as_complex, as_mask, is_masked_array, unmasked, with_nan_where_masked


def _as_real(array: NDArray[Any], *, masked: bool) -> NDArray[Any]:
    """In native byte order, as int16, float32 or float64. Such an array is not copied."""
    if array.dtype.kind == "i" and array.itemsize == 2 and not masked:
        return array.astype(np.int16, copy=False)
    return array.astype(np.float32 if np.can_cast(array.dtype, "f4") else np.float64, copy=False)


def band_in_cycles(band: Any, sample_rate: float) -> tuple[float, float] | None:
    if band is None:
        return None
    if isinstance(band, str) or np.shape(band) != (2,):
        raise TypeError(f"band is {band!r}; give two frequencies, as in (300, 2500)")
    low, high = (_checks.number("band", edge) for edge in band)
    if low >= high:
        raise ValueError(f"band runs from {low:g} to {high:g}; give its lower edge first")
    return low / sample_rate, high / sample_rate


class Signal:
    """Samples along the last axis. Masked ones are NaN."""

    def __init__(self, x: ArrayLike, valid: ArrayLike | None) -> None:
        masked = is_masked_array(x)
        array = np.asarray(np.ma.getdata(x) if masked else x)
        if array.dtype.kind not in "ciuf":
            raise TypeError(f"x has type {array.dtype}; give I/Q or real samples")
        self.is_real = array.dtype.kind != "c"
        self.values = _as_real(array, masked=masked) if self.is_real else as_complex(array, "x")
        if masked:
            self.values = with_nan_where_masked(self.values, unmasked(x))
        self.size: int = self.values.shape[-1] if self.values.ndim else 0
        self.valid = None if valid is None else np.atleast_1d(as_mask(valid))
        self.valid_by_block = self.valid is not None and self.valid.shape[-1] != self.size

    def given_block(self, block: int | str | None, usual: int, *, counted: bool) -> int | None:
        """None if it is to be chosen. `counted` says that an argument has a value a block."""
        length = None
        if isinstance(block, str):
            _checks.choice("block", block, ("auto",), " or a number of samples")
            if self.valid_by_block:
                raise ValueError(
                    'with block="auto" the blocks are not known; give valid for each sample'
                )
        elif block is not None:
            length = _checks.whole("block", block, 2, _core.MAX_BLOCK)
        elif counted or self.valid_by_block or self.size < usual:
            length = usual
        if self.size < (length or 2):
            raise ValueError(
                f"x has shape {self.values.shape}, too short for a block of {length or 2}; "
                "put the samples on the last axis, or lower block"
            )
        return length or (2 if self.size < usual else None)

    def valid_samples(self, block: int | None, hop: int | None) -> NDArray[np.bool_] | None:
        """Shaped as the samples. Those of a block that is not valid are not."""
        if self.valid is None:
            return None
        count = self.size
        if self.valid_by_block and block:
            hop = hop or block
            count = (self.size - block) // hop + 1
        shape = (*self.values.shape[:-1], count)
        try:
            valid = np.broadcast_to(self.valid, shape)
        except ValueError:
            raise ValueError(f"valid has shape {self.valid.shape}; give {shape}") from None
        if not (self.valid_by_block and block and hop):
            return valid
        samples = np.ones(self.values.shape, bool)
        for *channel, k in np.argwhere(~valid):
            samples[(*channel, slice(k * hop, k * hop + block))] = False
        return samples
