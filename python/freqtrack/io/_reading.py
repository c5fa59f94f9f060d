"""From a path to a recording: know the format, open it, and choose among its arrays."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .. import _checks
from . import _hdf5, _matlab, _numpy, _streams, _text
from ._candidates import choose
from ._files import FileProblem, PathLike, damaged, reading
from ._recording import Recording
from ._settings import find_settings, leaf
from ._variables import Contents, Index, Variable

_HDF5_MARK = b"\x89HDF\r\n\x1a\n"
_BY_MARK = (
    (b"\x93NUMPY", _numpy.open_npy),
    (b"PK", _numpy.open_npz),
    (b"MATLAB", _matlab.open_matlab),
    (b"CDF", _hdf5.open_classic_netcdf),
    ((b"RIFF", b"RIFX", b"RF64"), _streams.open_wav),
)
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".prn", ".asc")
_MARKED_SUFFIXES = (".npy", ".npz", ".h5", ".hdf5", ".hdf", ".nc", ".nc4", ".wav")


@dataclass
class Source:
    """A recording that is still on disk."""

    name: str
    iq: Variable
    valid: Variable | None
    settings: dict[str, float]
    notes: list[str]
    files: list[PathLike]


def open_contents(
    path: PathLike, variable: str | None = None, decimal: str | None = None
) -> Contents:
    """A file's first bytes say more than its name does."""
    suffix = Path(path).suffix.lower()
    with open(path, "rb") as file:
        head = file.read(4096 + len(_HDF5_MARK))
    if suffix.startswith(".sigmf"):
        return _streams.open_sigmf(path)
    if any(head.startswith(_HDF5_MARK, start) for start in (0, 512, 1024, 2048, 4096)):
        return _hdf5.open_hdf5(path)
    if suffix in _TEXT_SUFFIXES:
        return _text.open_text(path, variable, decimal)
    for mark, opener in _BY_MARK:
        if head.startswith(mark):
            return opener(path)
    if suffix == ".mat":
        return _matlab.open_matlab(path)
    if suffix in _MARKED_SUFFIXES:
        raise damaged(f"it does not begin as a {suffix} file does")
    raise FileProblem(
        "its format is unknown; for raw binary give dtype, shape and offset (--dtype, --shape, "
        "--offset), and name a text table .csv or .txt"
    )


def open_source(
    path: PathLike,
    variable: str | None = None,
    dtype: DTypeLike | None = None,
    shape: Sequence[int] | None = None,
    offset: int = 0,
    decimal: str | None = None,
    conjugate: bool = False,
) -> Source:
    _checks.choice("decimal", decimal, (None, ".", ","))
    if _checks.whole("offset", offset, 0, 2**62) and dtype is None:
        raise ValueError("offset applies to raw binary only; give dtype too")
    sizes = None if shape is None else [_checks.whole("shape", n, -1, 2**62) for n in shape]
    with reading(path):
        if dtype is None:
            contents = open_contents(path, variable, decimal)
        else:
            contents, sizes = _numpy.open_raw(path, dtype, sizes, offset), None
        name, iq = choose(contents, None if contents.chosen else variable)
        iq = _as_vector(iq)
        if sizes:
            iq = _reshaped(iq, sizes)
        if _checks.flag("conjugate", conjugate):
            load = iq.load
            iq = dataclasses.replace(iq, load=lambda index: load(index).conj())
        notes = contents.notes
        valid = _find_valid(contents.variables, iq, notes)
        settings = find_settings(contents.variables, notes)
    return Source(name, iq, valid, settings, notes, [path, *contents.files])


def _as_vector(variable: Variable) -> Variable:
    """MATLAB has no arrays of one axis. A single gate of a few pulses is left as it is."""
    if len(variable.shape) != 2 or 1 not in variable.shape or variable.dims or variable.size <= 64:
        return variable
    row = variable.shape[0] == 1

    def load(index: Index) -> NDArray[Any]:
        return variable.load((slice(None), *index) if row else (*index, slice(None))).ravel()

    return Variable((variable.size,), variable.dtype, load)


def _reshaped(variable: Variable, sizes: list[int]) -> Variable:
    shape = _numpy.fitted_shape(sizes, variable.size, "shape")
    if len(variable.shape) != 1:
        raise FileProblem(f"its array has shape {variable.shape} already; leave shape out")
    row = variable.size // shape[0]

    def load(index: Index) -> NDArray[Any]:
        rows = range(shape[0])[index[0]]
        spans = [(i, i + 1) for i in rows] if rows.step > 1 else [(rows.start, rows.stop)]
        flat = np.concatenate([variable.load((slice(a * row, b * row),)) for a, b in spans])
        return flat.reshape(-1, *shape[1:])[(slice(None), *index[1:])]

    return Variable(shape, variable.dtype, load)


def _find_valid(variables: dict[str, Variable], iq: Variable, notes: list[str]) -> Variable | None:
    names = [name for name in variables if leaf(name) == "valid" and "@" not in name]
    if len(names) > 1:
        notes.append(f"{' and '.join(names)} could each mark the valid gates, so neither is used")
    if len(names) != 1:
        return None
    valid = variables[names[0]]
    if len(valid.shape) == 2 and 1 in valid.shape and len(iq.shape) <= 2:
        return Variable((valid.size,), valid.dtype, lambda index: valid.whole().ravel()[index])
    return valid


def mask_of(values: NDArray[Any]) -> NDArray[np.bool_]:
    return np.asarray(np.nan_to_num(values) != 0)


def read(
    path: PathLike,
    *,
    variable: str | None = None,
    dtype: DTypeLike | None = None,
    shape: Sequence[int] | None = None,
    offset: int = 0,
    decimal: str | None = None,
    conjugate: bool = False,
) -> Recording:
    """Read I/Q from .npy, .npz, MATLAB, HDF5, NetCDF, SigMF, WAV, raw binary or a text table.

    Parameters
    ----------
    variable : str, optional
        Picks among several arrays. Two names with a comma between, as in "IData,QData", are I and
        Q. In a text table they name or number two columns; or give "interleaved".
    dtype : optional
        Reads the file as raw binary of this type. A real type is I and Q in turn.
    shape : sequence of int, optional
        In I/Q samples, for raw binary or any flat recording. One size may be -1.
    offset : int
        Bytes of header before raw binary.
    decimal : {".", ","}, optional
        The decimal mark of a text table, where it cannot be told.
    conjugate : bool
        For I/Q of the opposite sign, whose phase falls as the target approaches.

    Raises
    ------
    ValueError
        If the file is damaged or ambiguous. The message names the cause and the remedy.
    """
    source = open_source(path, variable, dtype, shape, offset, decimal, conjugate)
    with reading(path):
        iq = source.iq.whole()
        valid = mask_of(source.valid.whole()) if source.valid else None
    native = iq.astype(iq.dtype.newbyteorder("="), copy=False)
    return Recording(
        native, source.name, source.iq.dims, valid, notes=tuple(source.notes), **source.settings
    )
