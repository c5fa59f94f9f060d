"""From a path to a recording: know the format, open it, and choose among its arrays."""

import dataclasses
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .. import _checks
from .._arguments.samples import settle_axes
from . import _digital_rf, _hdf5, _matlab, _numpy, _sigmf, _text, _wav
from ._axes import Roles, by_order, named_roles, with_hints
from ._candidates import choose
from ._files import FileProblem, PathLike, damaged, reading
from ._recording import Recording
from ._scan import Scan, from_rf, layout_of
from ._settings import LIGHT, find_settings, leaf
from ._uff import as_uff
from ._variables import Contents, Index, Layout, Variable, centred, in_memory
from ._zea import as_zea

_HDF5_MARK = b"\x89HDF\r\n\x1a\n"
_BY_MARK = (
    (b"\x93NUMPY", _numpy.open_npy),
    (b"PK", _numpy.open_npz),
    (b"MATLAB", _matlab.open_matlab),
    (b"CDF", _hdf5.open_classic_netcdf),
    ((b"RIFF", b"RIFX", b"RF64", b"BW64"), _wav.open_wav),
)
_OCTAVE = "it is in Octave's own format; save it again with save -v7"
_CONVERTIBLE = (
    (b"CDF\x05", "it is NetCDF in the CDF-5 format; convert it with nccopy -k nc4"),
    ((b"# Created by Octave", b"# name: ", b"Octave-1-"), _OCTAVE),
    (b"\x0e\x03\x13\x01", "it is HDF4; convert it with h4toh5"),
    (b"riff\x2e\x91", "it is Wave64; convert it to WAV or RF64"),
    ((b"fLaC", b"OggS", b"ID3"), "it is compressed audio; convert it to PCM WAV"),
    ((b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"), "it is compressed; unpack it first"),
    (b"version https://git-lfs", "it is a Git LFS pointer; fetch the file with git lfs pull"),
)
_RAW_TYPES = {
    ".c64": "<c8",
    ".cf32": "<c8",
    ".fc32": "<c8",
    ".cfile": "<c8",
    ".cf64": "<c16",
    ".cs16": "<i2",
    ".sc16": "<i2",
    ".cs8": "i1",
    ".cu8": "u1",
}
_GQRX_NAME = re.compile(
    r".*_\d{8}_\d{6}_(\d+)_(\d+)_fc\.raw", re.IGNORECASE
)  # Its tuning and rate.
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".prn", ".asc")
_MARKED_SUFFIXES = (".npy", ".npz", ".h5", ".hdf5", ".hdf", ".nc", ".nc4", ".uff", ".wav")


@dataclass
class Source:
    """A recording that is still on disk."""

    name: str
    iq: Variable
    valid: Variable | None
    settings: dict[str, float]
    notes: list[str]
    files: list[PathLike]
    one_way: bool
    coordinates: dict[str, Variable]
    time_axis: int | None  # If the format is one of long signals.
    layout: Layout | None  # If it is an ultrasound scan.
    step: int  # The file's samples to one gate, which is more than one in RF.
    demodulated: bool
    is_scan: bool  # It is ultrasound in a toolbox's own form, and so whole frames.

    def roles(self) -> Roles:
        return with_hints(named_roles(self.iq.dims), self.layout.roles if self.layout else {})


def open_contents(
    path: PathLike, variable: str | None = None, decimal: str | None = None
) -> Contents:
    """A file's first bytes say more than its name does."""
    suffix = Path(path).suffix.lower()
    if Path(path).name == _digital_rf.PROPERTIES:
        return _digital_rf.open_digital_rf(_digital_rf.files_in(Path(path).parent))
    with open(path, "rb") as file:
        head = file.read(4096 + len(_HDF5_MARK))
    if _sigmf.is_sigmf(path):
        return _sigmf.open_sigmf(path, variable)
    if any(head.startswith(_HDF5_MARK, start) for start in (0, 512, 1024, 2048, 4096)):
        contents = _hdf5.open_hdf5(path)
        is_radio = _digital_rf.is_digital_rf(contents)
        return _digital_rf.open_digital_rf([Path(path)]) if is_radio else contents
    if suffix in _TEXT_SUFFIXES:
        return _text.open_text(path, variable, decimal)
    for mark, remedy in _CONVERTIBLE:
        if head.startswith(mark):
            raise FileProblem(remedy)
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
    rates: dict[str, float | None] | None = None,
    axes: dict[str, int | None] | None = None,
) -> Source:
    """`rates` and `axes` are what the user gave, and serve to demodulate RF."""
    given = {name: _checks.positive(name, v) for name, v in (rates or {}).items() if v is not None}
    _checks.choice("decimal", decimal, (None, ".", ","))
    path = _digital_rf.properties_of(path)
    gqrx = _GQRX_NAME.fullmatch(Path(path).name)
    if dtype is None:
        dtype = "<c8" if gqrx else _RAW_TYPES.get(Path(path).suffix.lower())
    if _checks.whole("offset", offset, 0, 2**62) and dtype is None:
        raise ValueError("offset applies to raw binary only; give dtype too")
    sizes = None if shape is None else [_checks.whole("shape", n, -1, 2**62) for n in shape]
    with reading(path):
        if dtype is None:
            contents = open_contents(path, variable, decimal)
            contents = as_uff(contents, variable) or as_zea(contents, variable) or contents
        else:
            contents = _numpy.open_raw(path, dtype, sizes, offset, rf=len(given) == 2)
            sizes = None
            if gqrx:
                contents.variables["center_frequency"] = in_memory(float(gqrx[1]))
                contents.variables["sample_rate"] = in_memory(float(gqrx[2]))
                contents.radio = True
        doubts: list[str] = []
        settings = find_settings(contents.variables, doubts)
        known = settings.keys() | given.keys()
        rf = "center_frequency" in known and bool(known & {"sample_rate", "gate_spacing"})
        rf = rf or contents.layout is not None or any(leaf(n) == "z" for n in contents.variables)
        name, iq = choose(contents, None if contents.chosen else variable, rf=rf)
        iq = _as_vector(centred(iq, contents.notes))
        if sizes:
            iq = _reshaped(iq, sizes)
        is_rf = iq.dtype.kind != "c" and len(iq.shape) > 1 and not contents.signal
        scan = Scan(iq, layout_of(contents, iq, settings))
        if is_rf:
            settings |= given
            scan = from_rf(contents, name, scan, settings, given_roles(len(iq.shape), axes or {}))
        iq = scan.iq
        if _checks.flag("conjugate", conjugate):
            load = iq.load
            iq = dataclasses.replace(iq, load=lambda index: load(index).conj())
        notes = contents.notes
        if iq.dtype.kind != "c":
            notes[:] = [note for note in notes if not note.startswith("I is")]
            notes.append("the samples are real, so the track lies below half the sample rate")
        valid = _find_valid(contents.variables, iq, notes)
        notes += doubts
        if contents.radio:
            settings["sound_speed"] = LIGHT
    # Lists along one axis, such as range and azimuth.
    coordinates = {
        key.rsplit("/", 1)[-1]: values
        for key, values in contents.variables.items()
        if len(values.dims) == 1
        and (values.dims[0], values.size) in zip(iq.dims, iq.shape, strict=False)
        and values.dtype.kind in "iuf"
        and values is not valid
    }
    files = [path, *contents.files]
    is_turned = by_order(iq.shape, scan.layout.roles if scan.layout else {}) != by_order(
        iq.shape, {}
    )
    time_axis = contents.signal[1] if contents.signal and not sizes else None
    return Source(
        name,
        iq,
        valid,
        settings,
        notes,
        files,
        contents.radio,
        coordinates,
        time_axis,
        scan.layout,
        scan.step,
        is_rf,
        is_rf or is_turned or contents.layout is not None,
    )


def given_roles(ndim: int, axes: dict[str, int | None]) -> Roles:
    given = {role: axis for role, axis in axes.items() if axis is not None}
    settle_axes(ndim, {f"--{role}-axis": axis for role, axis in given.items()})
    return {role: axis % ndim for role, axis in given.items()}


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
    sample_rate: float | None = None,
    center_frequency: float | None = None,
) -> Recording:
    """Read I/Q from .npy, .npz, MATLAB, HDF5, NetCDF, SigMF, WAV, raw binary or a text table.

    It also reads the files of gqrx, KiwiSDR and Digital RF, and audio, whose samples stay real.
    Of ultrasound it reads UFF, zea and MUST's files, and it demodulates beamformed RF.

    Parameters
    ----------
    variable : str, optional
        Picks among several arrays. Two names with a comma between, as in "IData,QData", are I and
        Q. In a text table they name or number two columns; or give "interleaved". In a SigMF
        archive it names the recording. "left" or "right" takes one channel of a WAV as audio.
    dtype : optional
        Reads the file as raw binary of this type. A real type is I and Q in turn. Names such as
        .cf32, .cs16 and .cu8 imply it.
    shape : sequence of int, optional
        In I/Q samples, for raw binary or any flat recording. One size may be -1.
    offset : int
        Bytes of header before raw binary.
    decimal : {".", ","}, optional
        The decimal mark of a text table, where it cannot be told.
    conjugate : bool
        For I/Q of the opposite sign, whose phase falls as the target approaches.
    sample_rate, center_frequency : float, optional
        In Hz, for RF whose file does not give them.

    Raises
    ------
    ValueError
        If the file is damaged or ambiguous. The message names the cause and the remedy.
    """
    rates = {"sample_rate": sample_rate, "center_frequency": center_frequency}
    source = open_source(path, variable, dtype, shape, offset, decimal, conjugate, rates)
    with reading(source.files[0]):
        iq = source.iq.whole()
        valid = mask_of(source.valid.whole()) if source.valid else None
    native = iq.astype(iq.dtype.newbyteorder("="), copy=False)
    return Recording(
        native,
        source.name,
        source.iq.dims,
        valid,
        notes=tuple(source.notes),
        one_way=source.one_way,
        positions=source.layout.positions if source.layout else None,
        axes=source.roles(),
        **source.settings,
    )
