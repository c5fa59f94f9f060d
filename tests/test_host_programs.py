"""Nothing that freqtrack does may crash the program around it, or leave files behind."""

import signal
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import freqtrack as ft
from freqtrack._cli.main import main

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="these need POSIX signals")

START = """
import os, resource, signal, sys, threading, time
import numpy as np, freqtrack as ft
known = dict(echo=ft.Cisoid(10, 1), prior=ft.Walk(2e-3))
iq = ft.simulate(lines=64).iq
"""


def run(program, folder):
    command = [sys.executable, "-c", START + program]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)


def test_python_may_exit_while_a_daemon_thread_tracks(tmp_path):
    program = """
def work():
    while True: ft.track(iq, **known)
threading.Thread(target=work, daemon=True).start()
time.sleep(0.2)
"""
    assert run(program, tmp_path).returncode == 0


def test_a_signal_handler_sees_denormals(tmp_path):
    program = """
tiny, seen = 1e-310, []
signal.signal(signal.SIGALRM, lambda *_: seen.append(tiny * 0.5))
signal.setitimer(signal.ITIMER_REAL, 0.01, 0.01)
ft.track(np.tile(iq, (100, 1, 1)), **known, threads=1)
signal.setitimer(signal.ITIMER_REAL, 0)
assert seen and all(seen)
"""
    assert run(program, tmp_path).returncode == 0


@pytest.mark.parametrize("suffix", [".nc", ".npz", ".mat", ".csv"])
def test_a_full_disk_is_named_and_costs_no_file(tmp_path, suffix):
    (tmp_path / f"a{suffix}").write_text("old")
    program = f"""
result = ft.track(iq, **known)
resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))
ft.io.write("a{suffix}", result)
"""
    ended = run(program, tmp_path)
    assert ended.returncode == 1
    assert f"a{suffix}: it could not be written" in ended.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_termination_leaves_no_partial_file(tmp_path, name):
    program = f"""
from freqtrack.io._files import replacing
signal.signal(signal.{name}, signal.SIG_DFL)
with replacing("a.nc") as partial:
    partial.write_text("half")
    os.kill(os.getpid(), signal.{name})
    time.sleep(60)
"""
    assert run(program, tmp_path).returncode == -getattr(signal, name)
    assert not list(tmp_path.iterdir())


def test_the_command_keeps_the_input_s_coordinates(tmp_path):
    iq = ft.simulate(lines=3, gates=30).iq
    dims = ("time", "range", "pulse")
    coordinates = {
        "time": [5.0, 6, 7],
        "azimuth": ("time", [10.0, 11, 12]),
        "range": ("range", 50.0 * np.arange(30), {"units": "m"}),
    }
    source = xr.Dataset({"I": (dims, iq.real), "Q": (dims, iq.imag)}, coordinates)
    source.to_netcdf(tmp_path / "a.nc")
    assert main(["track", str(tmp_path / "a.nc"), "-o", str(tmp_path / "b.nc")]) == 0
    with xr.open_dataset(tmp_path / "b.nc") as result:
        for name in coordinates:
            np.testing.assert_array_equal(result.frequency[name], source[name])
        assert result.range.units == "m"
    assert ft.io.read_result(tmp_path / "b.nc").track.time is None


@pytest.mark.parametrize("name", ["converged", "format_version", "positive_toward", "Frequency"])
def test_an_axis_may_be_named_like_a_column(tmp_path, name):
    track = ft.Track(np.arange(6.0).reshape(2, 3), ft.Cisoid(1, 1), ft.Walk(1))
    ft.io.write(tmp_path / "a.csv", track, dims=[name, "gate"])
    stored = ft.io.read_result(tmp_path / "a.csv")
    assert stored.dims == (name, "gate")
    np.testing.assert_array_equal(stored.track.frequency, track.frequency)
