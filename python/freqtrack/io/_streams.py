"""Formats that hold one long recording: stereo WAV and SigMF."""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _extras
from ._files import FileProblem, PathLike, damaged
from ._variables import Contents, Index, Variable, centred, in_memory, on_disk

_CHECKSUMMED_BYTES = 2**28


def open_wav(path: PathLike) -> Contents:
    wavfile = _extras.load("scipy.io.wavfile", "io", "a WAV file")
    with warnings.catch_warnings():
        # SciPy only warns of a truncated file, as it does of the chunks that recorders add.
        warnings.simplefilter("ignore", wavfile.WavFileWarning)
        warnings.filterwarnings("error", "Reached EOF")
        try:
            rate, samples = wavfile.read(path, mmap=True)
        except ValueError as error:
            if "not compatible" not in str(error):  # 24-bit samples cannot be mapped.
                raise
            rate, samples = wavfile.read(path)
    if samples.ndim != 2 or samples.shape[1] != 2:
        raise FileProblem(
            f"it has {samples.shape[1] if samples.ndim == 2 else 1} channel(s); "
            "give a stereo file, with I on the left and Q on the right"
        )
    if isinstance(samples, np.memmap):
        variable = on_disk(path, samples.offset, samples.dtype, samples.shape)
    else:
        variable = in_memory(samples)
    return Contents(
        {"samples": centred(variable), "sample_rate": in_memory(rate)},
        ["I is the left channel, and Q the right"],
    )


def open_sigmf(path: PathLike) -> Contents:
    sigmffile = _extras.load("sigmf.sigmffile", "io", "a SigMF recording")
    named = Path(path)
    archive = named.suffix.lower() == ".sigmf"
    files = [named] if archive else [_sibling(named, f".sigmf-{part}") for part in ("meta", "data")]
    large = files[-1].exists() and os.path.getsize(files[-1]) > _CHECKSUMMED_BYTES
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Data source")  # It ends early, or amid a sample.
        if archive:
            recording = sigmffile.fromarchive(str(named), skip_checksum=large)
        elif files[1].exists():
            metadata = files[0].read_text(encoding="utf-8-sig")
            recording = sigmffile.SigMFFile(metadata, data_file=files[1], skip_checksum=large)
        else:
            recording = sigmffile.fromfile(str(files[0]))
    if recording.data_file is None and recording.data_buffer is None:
        raise FileProblem(f"its samples are missing; put {files[-1].name} beside it")
    if not recording.is_complex_data:
        raise FileProblem("its datatype is real-valued; demodulate it to complex I/Q first")
    captures = recording.get_captures()
    if sum(capture.get("core:header_bytes", 0) for capture in captures) > recording.data_offset:
        raise FileProblem("headers lie among its samples; read it as raw binary, with an offset")
    if len({capture.get("core:frequency") for capture in captures}) > 1:
        raise FileProblem("its captures are tuned to different frequencies; split it by capture")
    if not recording.sample_count:
        raise damaged("it has no samples")

    def load(index: Index) -> NDArray[Any]:
        return np.array(recording[index[-1]]).T[index[:-1]]

    first = load((slice(0, 1),))
    variables = {
        "samples": Variable((*first.shape[:-1], recording.sample_count), first.dtype, load)
    }
    for name, value in (
        ("sample_rate", recording.get_global_field("core:sample_rate")),
        ("center_frequency", captures[0].get("core:frequency") if captures else None),
    ):
        if value:
            variables[name] = in_memory(float(value))
    return Contents(variables, files=[*files, recording.data_file or named])


def _sibling(path: Path, suffix: str) -> Path:
    other = path.with_suffix(suffix.upper())
    return other if other.exists() else path.with_suffix(suffix)
