"""KiwiSDR's WAV: each packet is a `kiwi` chunk with its GPS time, and then a `data` chunk."""

import os
import re
import struct
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._files import PathLike, damaged
from ._gaps import joined_runs
from ._variables import Variable

# "kiwi" and its size, the age of the last fix, a spare byte, the time; then "data" and its size.
_HEAD = struct.Struct("<4sIBxII4sI")
_WEEK = 7 * 86_400
_CLOCK_ERROR = 0.002  # The header's rate is nominal, and the true one within this of it.
_NAME = re.compile(r"\d{8}T\d{6}Z_(\d+)_")


def tuning_in_name(path: PathLike) -> float:
    match = _NAME.match(Path(path).name)
    return float(match[1]) if match else 0


def _packets(path: PathLike, start: int, notes: list[str]) -> list[tuple[int, int, float]]:
    """Where each packet's samples begin, their bytes, and their time in seconds of the week."""
    packets, end = [], os.path.getsize(path)
    with open(path, "rb") as file:
        while start < end:
            file.seek(start)
            head = file.read(_HEAD.size).ljust(_HEAD.size, b"\xff")
            name, _, _, seconds, nanoseconds, data, size = _HEAD.unpack(head)
            if name == b"kiwi" and start + _HEAD.size + size > end:
                notes.append("its last packet was not finished, and is left out")
            if (name, data) != (b"kiwi", b"data") or start + _HEAD.size + size > end:
                break
            packets.append((start + _HEAD.size, size, seconds + 1e-9 * nanoseconds))
            start += _HEAD.size + size
    if not packets or end - start > 2 * (_HEAD.size + packets[-1][1]):
        raise damaged(f"its packets end at byte {start} of {end}")
    return packets


def _timeline(times: NDArray[Any], lengths: NDArray[Any], rate: float) -> tuple[list[int], float]:
    """Each packet's first sample, and the true rate. Only times that agree with others count."""
    seconds = np.diff(times) % _WEEK
    packets = seconds * rate / np.maximum(lengths[:-1], 1)
    whole = np.rint(packets)
    sound = (abs(packets - whole) < _CLOCK_ERROR * whole) & (times[:-1] > 0)
    regular = sound & (whole == 1)
    if regular.any():
        rate = float(np.median(lengths[:-1][regular] / seconds[regular]))
    # The first packets may bear the time of an earlier connection.
    dropped = sound & (np.cumsum(regular) > 0) & (whole < len(lengths))
    steps = lengths[:-1] * np.where(dropped, whole, 1).astype(int)
    return [0, *np.cumsum(steps).tolist()], rate


def open_packets(
    path: PathLike, start: int, channels: int, rate: float, notes: list[str]
) -> tuple[Variable, float]:
    """The samples, shaped (samples, channels), and their rate by the GPS clock."""
    offsets, sizes, times = map(np.array, zip(*_packets(path, start, notes), strict=True))
    frame = 2 * channels
    lengths = sizes // frame
    if not lengths.any():
        raise damaged("its packets hold no samples")
    places, true_rate = _timeline(times, lengths, rate)
    if abs(true_rate - rate) > 1e-6 * rate:
        notes.append(f"by its GPS times the sample rate is {true_rate:.3f} Hz, not {rate:g}")
        rate = true_rate

    def load_run(i: int, first: int, stop: int) -> NDArray[Any]:
        stored = np.fromfile(
            path, "<i2", (stop - first) * channels, offset=offsets[i] + first * frame
        )
        return stored.reshape(-1, channels)

    row = Variable((0, channels), np.dtype("i2"), np.asarray)
    return joined_runs(places, lengths.tolist(), load_run, row, notes), rate
