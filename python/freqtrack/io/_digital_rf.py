"""Digital RF: one file of a channel, or the channel's whole folder."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _extras
from ._files import FileProblem, PathLike, damaged
from ._gaps import joined_runs
from ._variables import Contents, Variable, in_memory

PROPERTIES = "drf_properties.h5"


def properties_of(path: PathLike) -> PathLike:
    """A channel's folder is named by the file that describes it. Any other path stays."""
    return Path(path, PROPERTIES) if Path(path, PROPERTIES).is_file() else path


def is_digital_rf(contents: Contents) -> bool:
    return "rf_data@num_subchannels" in contents.variables and "rf_data" in contents.variables


def files_in(folder: Path) -> list[Path]:
    files = sorted(folder.glob("*/rf@*.h5"), key=lambda file: (len(file.name), file.name))
    if not files:
        raise FileProblem("this Digital RF channel has no rf@ files; give one that has samples")
    return files


def _number(attributes: Any, name: str, default: float = 0) -> float:
    return float(np.ravel(attributes.get(name, default))[0])


def _decoded(stored: NDArray[Any]) -> NDArray[Any]:
    """A signed integer's least value marks a sample that was never written."""
    parts = [stored[name] for name in stored.dtype.names] if stored.dtype.names else [stored]
    values = (parts[0] + 1j * parts[1] if len(parts) == 2 else parts[0]).astype(
        _type_of(stored.dtype)
    )
    if parts[0].dtype.kind == "i":
        values[np.all([part == np.iinfo(part.dtype).min for part in parts], 0)] = np.nan
    return values


def _type_of(stored: np.dtype[Any]) -> np.dtype[Any]:
    return np.result_type(stored[0], "c8") if stored.names else np.result_type(stored, "f4")


def open_digital_rf(files: list[Path]) -> Contents:
    h5py = _extras.load("h5py", "io", "a Digital RF file")
    runs: list[tuple[Path, int, int, int]] = []  # The file, the row in it, the time, the length.
    layouts = set()
    for path in files:
        with h5py.File(path, "r") as file:
            data = file["rf_data"]
            attributes = dict(data.attrs)
            layouts.add((data.shape[1:], data.dtype))
            index = file["rf_data_index"][()].tolist() if "rf_data_index" in file else [(0, 0)]
            stops = [row for _, row in index[1:]] + [len(data)]
            runs += [
                (path, row, at, stop - row) for (at, row), stop in zip(index, stops, strict=True)
            ]
    (others, stored), *different = layouts
    if different or len(others) != 1 or not runs:
        raise damaged("its rf_data is not of one type, shaped samples by subchannels")

    def load_run(i: int, first: int, stop: int) -> NDArray[Any]:
        path, row, *_ = runs[i]
        with h5py.File(path, "r") as file:
            values = _decoded(file["rf_data"][row + first : row + stop])
        return values if others[0] > 1 else values[:, 0]

    notes: list[str] = []
    row = Variable((0, *others) if others[0] > 1 else (0,), _type_of(stored), np.asarray)
    samples = joined_runs([run[2] for run in runs], [run[3] for run in runs], load_run, row, notes)
    part = stored[0] if stored.names else stored
    bits = 8 * part.itemsize if part.kind == "u" else 0
    variables = {"rf_data": dataclasses.replace(samples, unsigned_bits=bits)}
    rate = _number(attributes, "sample_rate_numerator") or _number(attributes, "samples_per_second")
    if rate:
        variables["sample_rate"] = in_memory(
            rate / _number(attributes, "sample_rate_denominator", 1)
        )
    return Contents(variables, notes, [*files], signal=("rf_data", 0))
