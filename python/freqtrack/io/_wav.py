"""WAV as recorders write it: RIFF, RIFX or RF64, finished or not, with an auxi chunk."""

import os
import re
import struct
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from . import _kiwi
from ._files import FileProblem, PathLike, damaged
from ._variables import Contents, Index, Variable, in_memory, on_disk

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_DESCRIBING = (b"fmt ", b"ds64", b"auxi")
_MOST_CHUNKS = 10_000
_MOST_DESCRIBING_BYTES = 2**16
# A recorder that cannot seek back leaves a size of zero, or one just short of 2 or 4 GiB.
_PLACEHOLDER_REACH = 2**16


def _is_placeholder(size: int) -> bool:
    return size == 0 or any(0 <= limit - size <= _PLACEHOLDER_REACH for limit in (2**31, 2**32))


def _starts_chunk(file: IO[bytes], start: int, end: int, order: str) -> bool:
    file.seek(start)
    head = file.read(8)
    if head.startswith((b"ID3", b"TAG")):  # Tags that players append.
        return True
    named = len(head) == 8 and re.fullmatch(rb"[\w ]{4}", head[:4])
    return bool(named) and start + 8 + struct.unpack(f"{order}I", head[4:])[0] <= end + 1


def _data_size(file: IO[bytes], claimed: int, end: int, order: str, notes: list[str]) -> int:
    start = file.tell()
    present = end - start
    for size in range(claimed, present + 1, 2**32):  # Past 4 GiB the size wraps around.
        after = start + size + size % 2
        if after + 8 > end or _starts_chunk(file, after, end, order):
            return size
    if claimed > present and not _is_placeholder(claimed):
        raise damaged(f"its header claims {claimed} bytes of samples, and {present} are there")
    notes.append("its header was not finished, so the samples are read to the end of the file")
    return present


def _chunks(path: PathLike, notes: list[str]) -> tuple[str, dict[bytes, bytes], int, int]:
    """The byte order, the chunks that describe the samples, and the samples' start and size.

    Of a KiwiSDR's file, the start is that of its packets.
    """
    end, data = os.path.getsize(path), None
    found: dict[bytes, bytes] = {}
    with open(path, "rb") as file:
        head = file.read(12)
        if head[8:] != b"WAVE" and len(head) == 12:
            raise FileProblem("it is a RIFF file, but not WAV; give a WAV recording")
        order = ">" if head.startswith(b"RIFX") else "<"
        for _ in range(_MOST_CHUNKS):
            if len(tag := file.read(8)) < 8:
                break
            name, size, start = tag[:4], struct.unpack(f"{order}I", tag[4:])[0], file.tell()
            if name == b"kiwi" and data is None:
                found[name], data = b"", (start - len(tag), 0)
                break
            if name == b"data" and data is None:
                if b"ds64" in found and size == 2**32 - 1:
                    size = struct.unpack_from("<Q", found[b"ds64"], 8)[0]
                size = _data_size(file, size, end, order, notes)
                data = start, size
            elif name in _DESCRIBING:
                found[name] = file.read(min(size, _MOST_DESCRIBING_BYTES))
            unpadded = size % 2 and _starts_chunk(file, start + size, end, order)
            file.seek(start + size + (0 if unpadded else size % 2))
    if data is None or b"fmt " not in found:
        raise damaged("it has no samples, or no format")
    return order, found, *data


def _centre_frequency(auxi: bytes) -> float:
    """SpectraVue's chunk has it after two dates of 16 bytes. SDR Console's is XML."""
    text = auxi.replace(b"\0", b"")
    if b"<?xml" in text[:8]:
        match = re.search(rb'RadioCenterFreq="(\d+)', text)
        return float(match[1]) if match else 0
    return float(struct.unpack_from("<I", auxi, 32)[0]) if len(auxi) >= 36 else 0


def _widened(triples: Variable, order: str) -> Variable:
    """24-bit samples, in the upper bytes of 32."""

    def load(index: Index) -> NDArray[Any]:
        stored = triples.load((*index, slice(None)))
        words = np.zeros((*stored.shape[:-1], 4), "u1")
        words[..., slice(1, 4) if order == "<" else slice(3)] = stored
        return words.view(f"{order}i4")[..., 0]

    return Variable(triples.shape[:-1], np.dtype("i4"), load)


def _channel(samples: Variable, number: int) -> Variable:
    def load(index: Index) -> NDArray[Any]:
        return samples.load((*index, slice(number, number + 1)))[:, 0]

    return Variable(samples.shape[:1], samples.dtype, load)


def open_wav(path: PathLike) -> Contents:
    notes: list[str] = []
    order, found, start, size = _chunks(path, notes)
    code, channels, rate, _, frame_bytes, _ = struct.unpack_from(f"{order}HHIIHH", found[b"fmt "])
    if code == _EXTENSIBLE:
        code = struct.unpack_from(f"{order}I", found[b"fmt "], 24)[0]
    if not channels:
        raise damaged("it has no channels")
    width = frame_bytes // channels
    if width not in {_PCM: (1, 2, 3, 4, 8), _FLOAT: (4, 8)}.get(code, ()):
        raise FileProblem(f"its samples are compressed (format {code:#x}); convert it to PCM WAV")
    shape = size // (channels * width), channels
    if b"kiwi" in found:
        samples, rate = _kiwi.open_packets(path, start, channels, rate, notes)
    elif not shape[0]:
        raise damaged("it has no samples")
    elif width == 3:
        samples = _widened(on_disk(path, start, np.dtype("u1"), (*shape, 3)), order)
    else:
        kind = "f" if code == _FLOAT else "u" if width == 1 else "i"
        samples = on_disk(path, start, np.dtype(f"{order}{kind}{width}"), shape)
    variables = {"samples": samples if channels > 1 else _channel(samples, 0)}
    if channels == 2:
        notes.insert(0, "I is the left channel, and Q the right")
        variables |= {"left": _channel(samples, 0), "right": _channel(samples, 1)}
    variables["sample_rate"] = in_memory(rate)
    # Audio has been shifted by the receiver, so its tuning gives no velocity.
    tuning = _kiwi.tuning_in_name(path) if channels == 2 else 0
    if centre := _centre_frequency(found.get(b"auxi", b"")) or tuning:
        variables["center_frequency"] = in_memory(centre)
    signal = None if channels == 2 else ("samples", 0)
    return Contents(variables, notes, signal=signal, radio=bool(centre))
