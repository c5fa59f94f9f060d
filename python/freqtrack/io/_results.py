"""Write a result, and read it back."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _extras
from .._arguments.samples import Floats
from .._cf import MOMENTS, arrays_of
from .._result import Track
from ._candidates import is_result
from ._files import FileProblem, PathLike, check_version, reading, replacing
from ._model_file import model_from_json, model_to_json, version_for
from ._reading import open_contents
from ._result_formats import ARRAY_NAMES, FORMATS, Format, Header


class Result(NamedTuple):
    """What `write` stored: the track, any velocity in m/s with its sign, and the axes' names."""

    track: Track
    velocity: Floats | None
    positive: str
    dims: tuple[str, ...]


def format_of(path: PathLike) -> Format:
    suffix = Path(path).suffix.lower()
    if suffix not in FORMATS:
        raise ValueError(
            f"{path}: a result has no such format; end its name in {', '.join(FORMATS)}"
        )
    if needs := FORMATS[suffix].needs:
        _extras.load(needs, "io", f"a {suffix} file")
    return FORMATS[suffix]


def default_dims(ndim: int, last: str) -> list[str]:
    inner = ["frame", "line", last] if last == "gate" else ["channel", last]
    return [*(f"axis_{i}" for i in range(ndim - len(inner))), *inner[-ndim:]]


def write(
    path: PathLike,
    track: Track,
    *,
    velocity: ArrayLike | None = None,
    positive: Literal["toward", "away"] = "toward",
    dims: Sequence[str] | None = None,
    angle: float = 0.0,
    coordinates: Mapping[str, tuple[str, ArrayLike, str | Mapping[str, str]]] | None = None,
) -> None:
    """Write a track, with its model and a format version, as .npz, .nc, .mat or .csv.

    The file is replaced only once the new one is whole.

    Parameters
    ----------
    velocity : array, optional
        In m/s, as from `Track.velocity`, to store beside the frequency.
    positive : {"toward", "away"}
        The sign that `velocity` was computed with.
    dims : sequence of str, optional
        A name for each axis. By default the last are frame, line and gate.
    angle : float
        The angle that `velocity` was corrected for. A .nc file names it in the attributes.
    coordinates : dict, optional
        For each name its dimension, values and units, as in ``{"range": ("gate", metres, "m")}``.
        In place of the units, a dict gives several attributes, such as a time's calendar.
        A .npz or .mat file has them as input_range and so on, and a .csv file leaves them out.
    """
    if not isinstance(track, Track):
        raise TypeError(f"track is a {type(track).__name__}; call write(path, track) with a Track")
    writer = format_of(path).write
    _checks.choice("positive", positive, ("toward", "away"))
    arrays, shape = arrays_of(track), track.frequency.shape
    if velocity is not None:
        arrays["velocity"] = np.asarray(velocity, float)
        if arrays["velocity"].shape != shape:
            raise ValueError(f"velocity has shape {arrays['velocity'].shape}; give {shape}")
    lead = ["component"] if len(shape) > 1 and 1 < shape[0] == len(track.echo.others) + 1 else []
    usual = default_dims(len(shape) - len(lead), "gate" if track.time is None else "time")
    names = list(dims or lead + usual)
    plain = all(is_axis_name(name, moments=track.power is not None) for name in names)
    if not len(shape) == len(names) == len(set(names)) or not plain:
        raise ValueError(f"dims is {dims!r}; give {len(shape)} different, plain names")
    header: Header = {
        "format_version": 2 if arrays.keys() & {*MOMENTS} else version_for(track),
        "converged": int(track.converged),
        "model": model_to_json(track),
        "positive": positive,
        "dims": ",".join(names),
    }
    if _checks.number("angle", angle):
        header["angle"] = float(angle)
    header["coordinates"] = {}
    for name, (dim, values, units) in (coordinates or {}).items():
        if dim not in names or np.shape(values) != (shape[names.index(dim)],):
            raise ValueError(f"the coordinate {name} does not fit; give one of {names}, in full")
        taken = name in arrays or (name in names and name != dim)
        attributes = {"units": units} if isinstance(units, str) else units
        header["coordinates"][f"input_{name}" if taken else name] = (
            dim,
            np.asarray(values),
            attributes,
        )
    with replacing(path) as partial:
        writer(partial, arrays, header)


def is_axis_name(name: str, *, moments: bool = False) -> bool:
    free = ("time",) if moments else ("time", *MOMENTS)
    return name.isidentifier() and (name in free or name not in ARRAY_NAMES)


def holds_result(path: PathLike) -> bool:
    """Tells a result from a recording, without loading either."""
    suffix = Path(path).suffix.lower()
    if suffix not in FORMATS:
        return False
    with reading(path):
        if suffix != ".csv":
            return is_result(open_contents(path).variables)
        with open(path, "rb") as file:
            return b",format_version," in file.readline(4096)


def read_result(path: PathLike) -> Result:
    """Read what `write` or the command wrote, in this release or an earlier one."""
    reader = format_of(path).read
    with reading(path):
        arrays, header = reader(Path(path))
        if "format_version" not in header or "frequency" not in arrays:
            raise FileProblem("it is not a freqtrack result; use read for a recording")
        check_version(header["format_version"])
        velocity = arrays.pop("velocity", None)
        echo, prior = model_from_json(header["model"])
        track = Track(echo=echo, prior=prior, converged=bool(header["converged"]), **arrays)
        return Result(track, velocity, header["positive"], tuple(header["dims"].split(",")))
