"""For atheris: any bytes are refused in plain words, or give a recording that makes sense.

Run as `readers.py KIND FOLDER [libFuzzer's options]`. FOLDER keeps the inputs.
"""

import io
import json
import math
import struct
import sys
import tempfile
import warnings
import wave
from pathlib import Path

import atheris
import numpy as np

import freqtrack as ft
from freqtrack._radar.reference import read_sounding

SAMPLES = np.arange(-64, 64, dtype="<i2").tobytes()
# Python's own slips, whose words would tell a user nothing.
SLIPS = (MemoryError, RecursionError, Warning, ZeroDivisionError, UnboundLocalError)


def wav_seeds():
    for channels, width in [(1, 1), (2, 2), (2, 3)]:
        with wave.open(plain := io.BytesIO(), "wb") as file:
            file.setparams((channels, width, 8000, 0, "NONE", ""))
            file.writeframes(SAMPLES[:240])
        yield plain.getvalue()
    head = b"RIFF\0\0\0\0WAVEfmt " + struct.pack("<IHHIIHH", 16, 1, 2, 8000, 32000, 4, 16)
    yield head + b"auxi\x24\0\0\0" + bytes(range(36)) + b"data\0\0\0\0" + SAMPLES
    sizes = b"ds64" + struct.pack("<IQQQ", 24, 0, len(SAMPLES), 0)
    yield b"RF64" + head[4:] + sizes + b"data\xff\xff\xff\xff" + SAMPLES
    packet = struct.Struct("<4sIBxII4sI").pack
    times = (0, 10**6, 2 * 10**6, 4 * 10**6)
    yield head + b"".join(packet(b"kiwi", 10, 1, 9, t, b"data", 32) + SAMPLES[:32] for t in times)


def sigmf_seeds():
    header = {"core:datatype": "ci16_le", "core:sample_rate": 1e3, "core:num_channels": 1}
    header |= {"core:offset": 0, "core:trailing_bytes": 0}
    first = {
        "core:sample_start": 0,
        "core:frequency": 1e8,
        "core:datetime": "2020-01-01T00:00:00.0Z",
    }
    for later in [
        {"core:global_index": 40, "core:header_bytes": 4},
        {"core:datetime": "2020-01-01T00:00:00.050Z"},
    ]:
        captures = [first, {"core:sample_start": 32} | later]
        yield json.dumps({"global": header, "captures": captures}).encode()


def text_seeds():
    yield b"time,I,Q\n0,1,2\n0.001,3,4\n0.002,5,6\n"
    yield b"# prf = 5 kHz\ngate;pulse;I;Q\n0;0;1,5;2\n0;1;3;4\n1;0;5;6\n1;1;7;8\n"
    yield b'1+2j\t(3-4j)\n"5 + 6i"\tNaN\n'
    yield "I Q\r\n1e3 2\r\n3 -4\r\n".encode("utf-16")


def sounding_seeds():
    yield b"height,u,v\n0,1,2\n500,3,4\n"
    yield b"height (km);direction;speed (kt)\n0;270;10\n1,5;280;20\n"


def read_recording(path):
    recording = ft.io.read(path)
    assert recording.iq.size
    for name in ("prf", "sample_rate", "center_frequency"):
        value = getattr(recording, name)
        assert value is None or 0 < value < math.inf, name


def read_profile(path):
    assert len({column.shape for column in read_sounding(path)}) == 1


KINDS = {
    "wav": (".wav", wav_seeds, read_recording),
    "sigmf": (".sigmf-meta", sigmf_seeds, read_recording),
    "text": (".csv", text_seeds, read_recording),
    "sounding": (".csv", sounding_seeds, read_profile),
}


def main():
    suffix, seeds, read = KINDS[sys.argv.pop(1)]
    for number, seed in enumerate(seeds()):
        Path(sys.argv[1], f"seed{number}").write_bytes(seed)
    warnings.simplefilter("error", RuntimeWarning)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "input" + suffix)
        path.with_suffix(".sigmf-data").write_bytes(SAMPLES)

        def try_one(contents):
            path.write_bytes(contents)
            try:
                read(path)
            except ValueError as error:
                if isinstance(error.__cause__, SLIPS) or path.name not in str(error):
                    raise

        atheris.instrument_all()
        atheris.Setup(sys.argv, try_one)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
