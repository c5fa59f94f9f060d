"""Which of a file's arrays are the samples: I/Q, in any way that people store it, audio or RF."""

import dataclasses
import re
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._files import FileProblem
from ._variables import Contents, Index, Variable

_PART_NAMES = (("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q"), ("real", "imaginary"))
_MOST_LISTED = 12
_FEWEST_REAL_SAMPLES = 256  # A shorter list of numbers is a setting or an axis.


def _joined(
    source: Variable, shape: tuple[int, ...], parts: Callable[[Index], Any], kind: Any
) -> Variable:
    dtype = np.dtype("c8" if np.can_cast(kind, "f4") else "c16")

    def load(index: Index) -> NDArray[Any]:
        real, imaginary = parts(index)
        values = np.empty(real.shape, dtype)
        values.real, values.imag = real, imaginary
        return values

    unsigned_bits = 8 * kind.itemsize if kind.kind == "u" else 0
    return Variable(shape, dtype, load, source.dims[: len(shape)], unsigned_bits=unsigned_bits)


def _is_real(variable: Variable) -> bool:
    return variable.dtype.kind in "iuf"


def _from_fields(variable: Variable) -> Variable | None:
    fields = {name.lower(): name for name in variable.dtype.names or ()}
    for real, imaginary in _PART_NAMES:
        if fields.keys() == {real, imaginary}:
            names = fields[real], fields[imaginary]

            def parts(index: Index, names: tuple[str, str] = names) -> Any:
                values = variable.load(index)
                return values[names[0]], values[names[1]]

            return _joined(variable, variable.shape, parts, variable.dtype[0])
    return None


def from_last_axis(variable: Variable) -> Variable | None:
    if not _is_real(variable) or len(variable.shape) < 2 or variable.shape[-1] != 2:
        return None

    def parts(index: Index) -> Any:
        return np.moveaxis(variable.load((*index, slice(None))), -1, 0)

    return _joined(variable, variable.shape[:-1], parts, variable.dtype)


def from_two(real: Variable, imaginary: Variable) -> Variable | None:
    if not (_is_real(real) and _is_real(imaginary) and real.shape == imaginary.shape):
        return None
    kind = np.result_type(real.dtype, imaginary.dtype)
    return _joined(real, real.shape, lambda index: (real.load(index), imaginary.load(index)), kind)


def _as_audio(variable: Variable) -> Variable:
    if variable.dtype.kind != "u":
        return variable
    dtype = np.result_type(variable.dtype, "f4")
    return dataclasses.replace(
        variable,
        dtype=dtype,
        load=lambda index: variable.load(index).astype(dtype),
        unsigned_bits=8 * variable.dtype.itemsize,
    )


def _from_vector(variable: Variable) -> Variable | None:
    is_vector = len(variable.shape) <= 2 and variable.size in variable.shape
    fits = _is_real(variable) and is_vector and variable.size >= _FEWEST_REAL_SAMPLES
    return _as_audio(variable) if fits else None


def _from_rf(variable: Variable) -> Variable | None:
    has_axes = sum(size > 1 for size in variable.shape) > 1
    return _as_audio(variable) if _is_real(variable) and has_axes else None


def _partner_names(name: str) -> set[str]:
    """What Q would be called, were this I: IData and QData, rx_i and rx_q, real and imag."""
    swaps = [(i, q) for i, q in _PART_NAMES if i != "r"] + [("inphase", "quadrature")]
    lower = name.lower()
    return {
        lower[: match.start()] + q + lower[match.end() :]
        for i, q in swaps
        for match in re.finditer(i, lower)
    }


def find_candidates(variables: dict[str, Variable], *, rf: bool = False) -> dict[str, Variable]:
    """A last axis of two counts only where nothing is more plainly I/Q; audio and RF after that."""
    arrays = {name: v for name, v in variables.items() if v.size > 1 or len(v.shape) > 2}
    lowered = {name.lower(): name for name in arrays}
    found: dict[str, Variable | None] = {}
    for name, variable in arrays.items():
        found[name] = variable if variable.dtype.kind == "c" else _from_fields(variable)
        for partner in sorted(_partner_names(name) & lowered.keys()):
            found[f"{name},{lowered[partner]}"] = from_two(variable, arrays[lowered[partner]])
    if not any(found.values()):
        largest = max((v.size for v in arrays.values()), default=0)
        # Beside a far larger array, a short list of pairs is a setting and not the recording.
        found = {name: from_last_axis(v) for name, v in arrays.items() if 4 * v.size > largest}
        if not any(found.values()) and len(found) == 1:
            found = {name: _from_vector(arrays[name]) for name in found}
        if not any(found.values()) and rf:
            found = {name: _from_rf(arrays[name]) for name in found}
    return {name: variable for name, variable in found.items() if variable}


def listing(variables: dict[str, Variable]) -> str:
    largest = sorted(variables.items(), key=lambda item: -item[1].size)
    shown = [f"{name} {variable.shape}" for name, variable in largest[:_MOST_LISTED]]
    return "; ".join(shown + ["..."] * (len(largest) > _MOST_LISTED)) or "nothing"


def _named(variables: dict[str, Variable], name: str) -> Variable:
    for key, variable in variables.items():
        if key.replace("/", ".") == name.strip().strip("/").replace("/", "."):
            return variable
    raise FileProblem(f"it has no variable {name!r}; pick one of: {listing(variables)}")


def is_result(variables: dict[str, Variable]) -> bool:
    return {"format_version", "converged", "frequency"} <= {name.lstrip("@") for name in variables}


def one_of(groups: list[str], asked: str | None) -> str | None:
    """Among a format's own groups of samples. None if there is none, or another array is asked."""
    if asked is not None:
        return next((g for g in groups if f"{asked.strip('/')}/".startswith(f"{g}/")), None)
    if len(groups) > 1:
        raise FileProblem(
            f"it holds several scans: {', '.join(groups)}. Pick one with variable= (--variable)"
        )
    return groups[0] if groups else None


def choose(contents: Contents, asked: str | None, *, rf: bool) -> tuple[str, Variable]:
    """`rf` says that enough is known to demodulate."""
    variables = contents.variables
    if is_result(variables):
        raise FileProblem("it is a result, not a recording; give the I/Q that it came from")
    if contents.signal and asked in (None, contents.signal[0]):
        return contents.signal[0], _as_audio(variables[contents.signal[0]])
    candidates = find_candidates(variables, rf=rf)
    if asked is None:
        if len(candidates) == 1:
            return candidates.popitem()
        if candidates:
            raise FileProblem(
                f"several arrays could be the I/Q: {listing(candidates)}. "
                "Pick one with variable= (--variable)"
            )
        raise _no_iq(variables, contents.notes)
    for name, candidate in candidates.items():
        if asked in (name, name.split(",")[0]):
            return name, candidate
    parts = [_named(variables, name) for name in asked.split(",")]
    if len(parts) == 2:
        chosen = from_two(*parts)
    else:
        whole = parts[0]
        chosen = whole if whole.dtype.kind == "c" else _from_fields(whole) or from_last_axis(whole)
        chosen = chosen or _from_vector(whole) or _from_rf(whole)
    if chosen is None or len(parts) > 2:
        raise FileProblem(
            f"{asked} is not I/Q; name a complex array, two real ones of one shape as in I,Q, "
            "one long real signal, or beamformed RF"
        )
    return asked, chosen


def _no_iq(variables: dict[str, Variable], notes: list[str]) -> FileProblem:
    real = {name: v for name, v in variables.items() if _is_real(v) and v.size > 1}
    if not real:
        return FileProblem(
            "; ".join(["it holds no array of I/Q", *notes, "save a complex array in it"])
        )
    return FileProblem(
        f"it holds only real-valued arrays: {listing(real)}. Beamformed RF is demodulated once it "
        "has sample_rate and center_frequency (--sample-rate, --center-frequency). If two of these "
        "are I and Q, give variable=I,Q (--variable), and if one is audio, its name"
        + "".join(f"; {note}" for note in notes)
    )
