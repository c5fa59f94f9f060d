"""A raw frame through the command, the saved formats, xarray and the picture."""

import h5py
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import freqtrack as ft
from conftest import ROOT
from freqtrack._cli.main import main
from helpers import echo_of, moving_speckle, noise, parabola

TRUTH = parabola(0.8, lines=12)
FORMATS = ROOT / "tests" / "formats"
ECHO = ft.Spread(
    100,
    0.05,
    2,
    local_width=True,
    background=ft.Background(
        offset=1 - 2j,
        wall_filter=0,
        clutter_power=1e3,
        clutter_width=0.002,
        noise_colour=(0.5j, -0.25),
        noise_gain=(0, 3, 9),
        last_gate=127,
    ),
)
REGIMES = ft.Regime(1e3, 0.01, ft.Smooth(1e-6)), ft.Regime(10, 0.08, ft.Walk(4e-3, 0.1))
PRIOR = ft.Walk(1e-3, 0.25, across=ft.Smooth(1e-5), regimes=REGIMES, adaptive=True)
VALUES = np.arange(6.0).reshape(2, 3) / 8
TRACK = ft.Track(VALUES, ECHO, PRIOR, power=VALUES + 1, snr=VALUES + 2, width=VALUES / 10)


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(0)
    blood = 8 * moving_speckle(rng, TRUTH, 8) * (TRUTH > 0)[..., None]
    tissue = np.where(TRUTH > 0, 10, 300)[..., None] * moving_speckle(rng, 0 * TRUTH, 8)
    return (blood + tissue + noise(rng, *TRUTH.shape, 8)).astype("c8")


@pytest.mark.parametrize("suffix", [".npz", ".nc", ".mat", ".csv"])
def test_version_2_is_written_and_its_first_files_still_open(suffix, tmp_path):
    ft.io.write(tmp_path / f"new{suffix}", TRACK)
    ft.io.save_model(tmp_path / "new.json", TRACK)
    for result, model in (
        (tmp_path / f"new{suffix}", tmp_path / "new.json"),
        (FORMATS / f"result_2{suffix}", FORMATS / "model_2.json"),
    ):
        track = ft.io.read_result(result).track
        assert (track.echo, track.prior) == ft.io.load_model(model) == (ECHO, PRIOR)
        for name in ("frequency", "power", "snr", "width"):
            np.testing.assert_array_equal(getattr(track, name), getattr(TRACK, name))


@pytest.mark.parametrize("suffix", [".npz", ".nc", ".mat", ".csv"])
def test_an_axis_may_still_be_called_width(suffix, tmp_path):
    plain = ft.Track(VALUES, ft.Cisoid(1, 1), ft.Walk(1e-3))
    ft.io.write(tmp_path / f"r{suffix}", plain, dims=["width", "depth"])
    result = ft.io.read_result(tmp_path / f"r{suffix}")
    assert result.dims == ("width", "depth")
    assert result.track.width is None


def test_the_command_needs_no_tuning(frame, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.savez("scan.npz", iq=frame, prf=4e3, fc=5e6, fs=10e6, c=1540)
    options = ["--mode", "field", "--moments", "--angle", "60", "-o", "out.nc", "--plot", "out.png"]
    assert main(["track", "scan.npz", *options]) == 0
    said = capsys.readouterr()
    assert "found     clutter" in said.out
    assert "0.077 mm apart; 4 to a wavelength" in said.out
    assert not said.err
    result = ft.io.read_result("out.nc")
    assert abs(result.track.frequency - TRUTH)[TRUTH > 0.4].max() < 0.25
    np.testing.assert_allclose(result.velocity, result.track.frequency * 4e3 * 1540 / 5e6)
    assert result.track.width is not None
    assert result.track.std is None

    assert main(["track", "scan.npz", "--conjugate", *options]) == 0
    assert "conjugated" in capsys.readouterr().err
    np.save("turned.npy", np.moveaxis(frame, -1, 0)[..., :32])
    assert main(["track", "turned.npy", "-o", "out.nc"]) == 0
    assert "axis 0 is taken as the pulses" in capsys.readouterr().out
    assert main(["track", "scan.npz", "--gate-spacing", "0", "-o", "out.nc"]) == 1
    assert "--gate-spacing" in capsys.readouterr().err


def test_a_cine_loop_through_the_command_and_xarray(tmp_path):
    truth = np.array([0.1, 0.45, 0.8, 1.1])[:, None, None] + np.zeros((6, 48))
    iq = echo_of(truth, 12)
    np.save(tmp_path / "loop.npy", iq)
    arguments = [str(tmp_path / "loop.npy"), "--mode", "field", "-o", str(tmp_path / "out.npz")]
    assert main(["track", *arguments, "--anchor", "previous"]) == 0
    array = xr.DataArray(iq, dims=("frame", "line", "gate", "pulse")).chunk(frame=1)
    lazy = ft.xarray.track(array, field=True, anchor="previous")
    for frequency in (np.load(tmp_path / "out.npz")["frequency"], lazy.frequency.values):
        assert abs(frequency - truth).max() < 0.1


def test_xarray_carries_the_background_and_the_moments(frame):
    array = xr.DataArray(frame, dims=("line", "depth", "pulse")).chunk(line=4)
    lazy = ft.xarray.track(array, moments=True, gates_per_wavelength=4)
    direct = ft.track(frame, moments=True, gates_per_wavelength=4)
    assert ft.xarray.model_of(lazy).echo == direct.echo
    np.testing.assert_array_equal(lazy.frequency, direct.frequency)
    np.testing.assert_array_equal(lazy.width, direct.width)


def test_colour_is_drawn_only_where_there_is_flow(frame):
    result = ft.track_field(frame)
    ax = ft.plot.colour_flow(result, frame, scale=0.6, gate_spacing=1e-4, line_spacing=3e-4)
    coloured = ~np.ma.getmaskarray(ax.images[1].get_array()).T
    assert coloured[TRUTH > 0.3].all()
    assert not coloured[:, :20].any()
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("across (mm)", "depth (mm)")
    track = ft.plot.profile(result, frame, index=6).lines[-1].get_ydata()
    assert np.isnan(track[:20]).all()
    assert np.isfinite(track[50:80]).all()
    plt.close("all")


@pytest.mark.parametrize("kind", ["link", "virtual"])
def test_the_file_behind_a_link_is_an_input_too(tmp_path, kind, capsys):
    iq = ft.simulate(lines=2, gates=16).iq
    with h5py.File(tmp_path / "part.nc", "w") as part, h5py.File(tmp_path / "top.h5", "w") as top:
        part["iq"] = iq
        layout = h5py.VirtualLayout(iq.shape, iq.dtype)
        layout[...] = h5py.VirtualSource("part.nc", "iq", iq.shape)
        if kind == "link":
            top["iq"] = h5py.ExternalLink("part.nc", "/iq")
        else:
            top.create_virtual_dataset("iq", layout)
    assert main(["track", str(tmp_path / "top.h5"), "-o", str(tmp_path / "part.nc")]) == 1
    assert "is an input" in capsys.readouterr().err


def test_copied_coordinates_keep_their_calendar_digits_and_letters(tmp_path):
    iq, dims = ft.simulate(lines=4, gates=16).iq, ("time", "range", "pulse")
    times = 1_734_750_000_123_456_789 + np.arange(4)
    said = {"units": "nanoseconds since 1970-01-01", "calendar": "noleap"}
    place = {"time": ("time", times, said), "range": np.arange(16.0)}
    xr.Dataset({"I": (dims, iq.real), "Q": (dims, iq.imag)}, place).to_netcdf(tmp_path / "a.nc")
    with h5py.File(tmp_path / "a.nc", "a") as file:
        file["range"].attrs["units"] = b"\xb5m"
    assert main(["track", str(tmp_path / "a.nc"), "-o", str(tmp_path / "b.nc")]) == 0
    result = xr.load_dataset(tmp_path / "b.nc", decode_times=False)
    np.testing.assert_array_equal(result.time, times)
    assert (result.time.calendar, result.range.units) == ("noleap", "\xb5m")
