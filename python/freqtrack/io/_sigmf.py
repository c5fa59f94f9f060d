"""SigMF 1.x. Samples that its captures say were lost become NaN, so that time runs evenly."""

import hashlib
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core
from ._files import FileProblem, PathLike, damaged
from ._gaps import MOST_LOST_SHARE, joined_runs
from ._sigmf_files import from_archive, from_pair
from ._variables import Contents, Index, Variable, in_memory

_CHECKSUMMED_BYTES = 2**28
_CLOCK_JITTER = 1e-3  # Seconds; a smaller step in core:datetime is no gap.
_CLOCK_DRIFT = 1e-4

Capture = dict[str, Any]


class _Run(NamedTuple):
    """Samples with no header and no gap among them."""

    byte: int
    sample: int
    length: int


def is_sigmf(path: PathLike) -> bool:
    return bool(re.search(r"\.sigmf(-\w+|\.(gz|xz|bz2|zip))?$", Path(path).name.lower()))


def _component_type(datatype: str) -> np.dtype[Any]:
    """Of I, of Q, or of a real sample."""
    match = re.fullmatch(r"([cr])(f32|f64|[iu](?:8|16|32))(_le|_be)?", datatype)
    if not match:
        raise FileProblem(f"its core:datatype {datatype!r} is unknown; give one such as cf32_le")
    return np.dtype(f"{'>' if match[3] == '_be' else '<'}{match[2][0]}{int(match[2][1:]) // 8}")


def _common(name: str, *sources: Capture) -> float | None:
    values = {float(source[name]) for source in sources if source.get(name) is not None}
    if len(values) > 1:
        raise FileProblem(f"its captures differ in {name}; split it by capture")
    return values.pop() if values else None


def _seconds(stamp: str) -> tuple[int, float, float]:
    """Whole seconds, their fraction, and the step of the last digit."""
    pattern = r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)(\.\d+)?(?:Z|\+00:00)?"
    match = re.fullmatch(pattern, stamp, re.IGNORECASE)
    if not match:
        raise FileProblem(f"its core:datetime {stamp!r} is no time in UTC; mend it")
    digits = match[2] or "."
    whole = int(np.datetime64(match[1].upper(), "s").astype("i8"))
    return whole, float(f"0{digits}0"), 10.0 ** (1 - len(digits))


def _lost(before: Capture, after: Capture, between: int, rate: float | None) -> int:
    """How many samples passed between two captures' starts, beyond the `between` that were kept."""
    if "core:global_index" in after:
        start = before.get("core:global_index", before["core:sample_start"])
        name, lost = "core:global_index", int(after["core:global_index"] - start) - between
    elif rate and "core:datetime" in before and "core:datetime" in after:
        name = "core:datetime"
        first, second = _seconds(before[name]), _seconds(after[name])
        late = second[0] - first[0] + second[1] - first[1] - between / rate
        doubt = max(min(first[2], second[2]), _CLOCK_JITTER, _CLOCK_DRIFT * between / rate)
        lost = round(late * rate) if abs(late) >= doubt else 0
    else:
        return 0
    if lost < 0:
        raise FileProblem(f"its captures overlap or go back in {name}; split it by capture")
    return lost


def _runs(header: Capture, captures: list[Capture], size: int, sample_bytes: int) -> list[_Run]:
    rate = header.get("core:sample_rate")
    starts = [int(capture["core:sample_start"]) for capture in captures]
    # Indices count from the start of a recording that was split, or in some writers from zero.
    offset = int(header.get("core:offset", 0))
    starts = [start - offset for start in starts] if starts[0] >= offset else starts
    headers = [int(capture.get("core:header_bytes", 0)) for capture in captures]
    present = size - int(header.get("core:trailing_bytes", 0)) - sum(headers)
    total, spare = divmod(present, sample_bytes)
    if spare or total < max(starts[-1], 1) or starts != sorted(starts) or min(headers) < 0:
        raise damaged(f"{present} bytes of samples do not fit its datatype and its captures")
    runs, lost = [_Run(0, 0, starts[0])], 0
    byte = starts[0] * sample_bytes
    for i, (start, stop) in enumerate(zip(starts, [*starts[1:], total], strict=True)):
        if i:
            lost += _lost(captures[i - 1], captures[i], start - starts[i - 1], rate)
        runs.append(_Run(byte + headers[i], start + lost, stop - start))
        byte += headers[i] + (stop - start) * sample_bytes
    if lost > MOST_LOST_SHARE * total:
        raise FileProblem(
            "its captures are far apart in core:global_index or core:datetime; split it by capture"
        )
    return runs


def _samples(
    data: Variable,
    runs: list[_Run],
    kind: np.dtype[Any],
    parts: int,
    channels: int,
    notes: list[str],
) -> Variable:
    """Integers are scaled to a full scale of one. `parts` is 2 for I/Q, and 1 for real samples."""
    real = np.dtype("f8" if kind.itemsize == 8 else "f4")
    dtype = np.result_type(real, "c8") if parts == 2 else real
    sample_bytes = parts * channels * kind.itemsize
    half = 2.0 ** (8 * kind.itemsize - 1)

    def load_run(i: int, first: int, stop: int) -> NDArray[Any]:
        start = runs[i].byte + first * sample_bytes
        stored = data.load((slice(start, start + (stop - first) * sample_bytes),))
        values = stored.view(kind).astype(real)
        if kind.kind != "f":
            values -= half * (kind.kind == "u")
            values /= half
        return values.view(dtype).reshape(-1, channels)

    runs = [run for run in runs if run.length]
    places, lengths = [run.sample for run in runs], [run.length for run in runs]
    whole = joined_runs(
        places, lengths, load_run, Variable((0, channels), dtype, np.asarray), notes
    )

    def load(index: Index) -> NDArray[Any]:
        return whole.load((index[-1], slice(None))).T[index[:-1] or 0]

    return Variable(whole.shape[::-1] if channels > 1 else whole.shape[:1], dtype, load)


def open_sigmf(path: PathLike, asked: str | None) -> Contents:
    suffix = Path(path).suffix.lower()
    if suffix == ".sigmf-collection":
        raise FileProblem("it is a collection of recordings; give one of their .sigmf-meta files")
    pair = suffix.startswith(".sigmf-")
    metadata, data, files = from_pair(Path(path)) if pair else from_archive(Path(path), asked)
    header = dict(metadata["global"])
    first = {"core:sample_start": 0}
    captures = [first | capture for capture in metadata.get("captures") or [{}]]
    header["core:sample_rate"] = _common("core:sample_rate", header, *captures)
    kind = _component_type(str(header.get("core:datatype")))
    channels = int(header.get("core:num_channels", 1))
    if channels < 1:
        raise FileProblem(f"its core:num_channels is {channels}; mend it")
    parts = 1 if str(header["core:datatype"]).startswith("r") else 2
    runs = _runs(header, captures, data.size, parts * channels * kind.itemsize)
    digest = header.get("core:sha512") if data.size <= _CHECKSUMMED_BYTES else None
    if digest and hashlib.sha512(data.whole().data).hexdigest() != digest.lower():
        raise damaged("its samples do not match core:sha512")
    notes: list[str] = []
    samples = _samples(data, runs, kind, parts, channels, notes)
    settings = {
        "sample_rate": header["core:sample_rate"],
        "center_frequency": _common("core:frequency", *captures),
    }
    variables = {"samples": samples} | {n: in_memory(v) for n, v in settings.items() if v}
    is_long = parts == 1 or samples.shape[-1] > _core.MAX_PULSES
    signal = ("samples", len(samples.shape) - 1) if is_long else None
    return Contents(variables, notes, [*files], chosen=not pair, radio=True, signal=signal)
