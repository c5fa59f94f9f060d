import io
import os
import subprocess
import sys

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.io.wavfile
import xarray as xr

import freqtrack as ft
from freqtrack._arguments import samples as _samples
from freqtrack._cli import chunks
from freqtrack._cli.main import main
from freqtrack.io import _numpy
from helpers import tone

IQ = ft.simulate(lines=24, gates=40, pulses=6, snr_db=15).iq.astype("c8")


@pytest.fixture(autouse=True)
def scan(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("scan.npy", IQ)


def run(words):
    assert main(words.split()) == 0


def frequency(path):
    return ft.io.read_result(path).track.frequency


def test_demo_runs_as_a_program_and_beats_kasai():
    lines = subprocess.check_output(
        [sys.executable, "-m", "freqtrack", "demo"], text=True
    ).splitlines()
    errors = [float(line.split()[-1]) for line in lines[-4:]]
    assert errors[-1] < min(0.03, *errors[:-1])
    assert lines[-1].split()[-2] == "0.0%"


def test_from_a_matlab_file_to_netcdf_and_a_picture(capsys):
    scipy.io.savemat("scan.mat", {"IData": IQ.real, "QData": IQ.imag, "PRF": 4e3, "fc": 5e6})
    run("track scan.mat -o result.nc --plot result.png")
    said = capsys.readouterr().out
    assert "axis 0: 24 lines, axis 1: 40 gates, axis 2: 6 pulses" in said
    assert "1540 m/s (assumed)" in said
    expected = ft.track(IQ).velocity(4e3, center_frequency=5e6)
    np.testing.assert_allclose(ft.io.read_result("result.nc").velocity, expected)
    assert os.path.getsize("result.png") > 10_000


def test_axes_by_option_and_by_name():
    expected = ft.track_field(IQ, anchor=-1).frequency.T
    np.save("turned.npy", IQ.transpose(2, 1, 0))
    run("track turned.npy --mode field --pulse-axis 0 --gate-axis 1 --anchor -1 -o a.npz")
    array = xr.DataArray(IQ.transpose(2, 1, 0), dims=("pulse", "range", "azimuth"))
    array.to_netcdf("named.nc", auto_complex=True, engine="netcdf4")
    run("track named.nc --mode field --anchor -1 -o b.nc")
    for path, dims in (("a.npz", ("gate", "line")), ("b.nc", ("range", "azimuth"))):
        np.testing.assert_array_equal(frequency(path), expected)
        assert ft.io.read_result(path).dims == dims


def test_valid_and_the_opposite_sign():
    valid = np.arange(40) > 2
    np.savez("scan.npz", iq=IQ.conj(), valid=valid)
    run("track scan.npz --conjugate -o a.mat")
    np.testing.assert_array_equal(frequency("a.mat"), ft.track(IQ, valid=valid).frequency)
    run("track scan.npz --ignore-valid -o a.mat")
    assert np.isfinite(frequency("a.mat")).all()


def test_a_wav_file_is_a_signal():
    x = 1e4 * tone(0.11, 4000)
    scipy.io.wavfile.write("cw.wav", 8000, np.c_[x.real, x.imag].astype("i2"))
    run("track cw.wav --block 32 --hop 16 --center-frequency 2e6 -o a.csv --plot a.svg")
    result = ft.io.read_result("a.csv")
    np.testing.assert_allclose(result.track.hertz, 880, atol=0.5)
    np.testing.assert_allclose(result.velocity, 880 * 1540 / 4e6, rtol=1e-3)


def test_simulate_fit_track_info(capsys):
    run("simulate -o sim.npz --lines 8 --seed 4")
    run("fit sim.npz --echo cisoid -o model.json")
    run("track sim.npz --model model.json --uncertainty -o a.npz")
    np.testing.assert_array_equal(
        frequency("a.npz"), ft.track(np.load("sim.npz")["iq"], echo="cisoid").frequency
    )
    assert abs(frequency("a.npz") - np.load("sim.npz")["truth"]).max() < 0.2
    for name, expected in (
        ("sim.npz", "8 lines"),
        ("a.npz", "wrong_fold"),
        ("model.json", "cisoid"),
    ):
        capsys.readouterr()
        run(f"info {name}")
        assert expected in capsys.readouterr().out


@pytest.mark.parametrize("mode", ["lines", "field"])
@pytest.mark.parametrize("name", ["big.npy", "fortran.npy", "big.npz", "big.h5", "big.raw"])
def test_chunks_give_the_result_in_memory(monkeypatch, name, mode):
    for module, limit, value in (
        (chunks, "_CHUNK_SAMPLES", 500),
        (chunks, "_MOST_IN_MEMORY", 100),
        (_numpy, "_CHECKSUMMED_BYTES", 100),
        (_samples, "_MOST_FITTED_GATES", 300),
    ):
        monkeypatch.setattr(module, limit, value)
    iq = IQ.reshape(8, 3, 40, 6)
    np.save("big.npy", iq)
    np.save("fortran.npy", np.asfortranarray(iq))
    np.savez("big.npz", iq=iq)
    iq.tofile("big.raw")
    with h5py.File("big.h5", "w") as file:
        file.create_dataset("iq", data=iq, compression="gzip")
    raw = " --dtype complex64 --shape -1,3,40,6" if name == "big.raw" else ""
    run(f"track {name} --mode {mode} --prf 1 --wavelength 2 -o out.nc{raw}")
    expected = (ft.track if mode == "lines" else ft.track_field)(iq).frequency
    np.testing.assert_array_equal(frequency("out.nc"), expected)


def test_a_progress_bar_shows_at_a_terminal_only(monkeypatch, capsys):
    monkeypatch.setattr(chunks, "_CHUNK_SAMPLES", 500)
    run("track scan.npy -o out.npz")
    assert capsys.readouterr().err == ""
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    run("track scan.npy -o out.npz")
    assert "tracking" in terminal.getvalue()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("track missing.npy -o a.npz", "No such file"),
        ("track . -o a.npz", "directory"),
        ("track scan.npy", "give -o"),
        ("track scan.npy -o a.xlsx", "end its name in"),
        ("track scan.npy -o nowhere/a.npz", "folder does not exist"),
        ("track scan.npy -o a.npz --plot a.doc", "end its name in"),
        ("track scan.npy -o a.npz --clutter 4", "at least 7 pulses"),
        ("track scan.npy -o a.npz --pulse-axis 5", "from -3 to 2"),
        ("track scan.npy -o a.npz --wrap-lines", "--mode field"),
        ("track scan.npy -o a.npz --prf -5", "positive"),
        ("track scan.npy -o a.npz --shape 4,4", "does not fit"),
        ("track scan.npy -o a.npz --anchor left", "invalid anchor"),
        ("track scan.npy -o a.npz --ech cisoid", "unrecognized"),
        ("fit scan.npy -o model.txt", ".json"),
        ("simulate -o a.npz --pulses 1", "from 2 to"),
        ("", "required"),
    ],
)
def test_errors_take_one_line_and_write_nothing(capsys, words, message):
    try:
        status = main(words.split())
    except SystemExit as stop:
        status = stop.code
    error = capsys.readouterr().err
    assert status != 0
    assert error.count("\n") == 1
    assert message in error
    assert os.listdir() == ["scan.npy"]


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_the_input_is_never_overwritten(capsys, link):
    np.savez("scan.npz", iq=IQ)
    if link:
        link("scan.npz", "other.npz")
    assert main(["track", "scan.npz", "-o", "other.npz" if link else "./scan.npz"]) == 1
    assert "never overwritten" in capsys.readouterr().err
    np.testing.assert_array_equal(np.load("scan.npz")["iq"], IQ)


def test_a_warning_takes_one_line(capsys):
    np.save("noise.npy", ft.simulate(lines=4, snr_db=-np.inf).iq)
    run("track noise.npy -o a.npz")
    assert capsys.readouterr().err.startswith("freqtrack: warning: noise alone")
