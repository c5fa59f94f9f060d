"""Results and models on disk."""

import dataclasses
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray as xr

import freqtrack as ft
from helpers import tone

SUFFIXES = [".npz", ".nc", ".mat", ".csv"]
FORMATS = Path(__file__).parent / "formats"


def tracks():
    iq = ft.simulate(lines=4, gates=30).iq
    iq[1, 5] = np.nan
    return {
        "line": ft.track(iq[0], echo="cisoid", prior="walk"),
        "one line of many": ft.track(iq[:1]),
        "frames": ft.track_field(np.stack([iq, iq]), uncertainty=True),
        "signal": ft.track_signal(tone([0.1, 0.2], 80), sample_rate=50, uncertainty=True),
    }


def assert_identical(found, expected):
    found, expected = np.asarray(found), np.asarray(expected)
    assert (found.shape, found.dtype) == (expected.shape, expected.dtype)
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("suffix", [*SUFFIXES, ".NPZ"])
@pytest.mark.parametrize(("name", "track"), tracks().items())
def test_a_result_reads_back_whole(tmp_path, name, track, suffix):
    velocity = track.velocity(1e3, wavelength=0.05, positive="away")
    ft.io.write(tmp_path / f"out{suffix}", track, velocity=velocity, positive="away")
    assert [path.name for path in tmp_path.iterdir()] == [f"out{suffix}"]
    found = ft.io.read_result(tmp_path / f"out{suffix}")
    for field in dataclasses.fields(track):
        expected = getattr(track, field.name)
        assert_identical(getattr(found.track, field.name), expected)
    assert_identical(found.velocity, velocity)
    assert (found.positive, found.dims[-1]) == ("away", "time" if name == "signal" else "gate")


def test_other_programs_open_the_results(tmp_path):
    track = tracks()["frames"]
    for suffix in SUFFIXES:
        ft.io.write(tmp_path / f"out{suffix}", track, velocity=track.frequency)
    with xr.open_dataset(tmp_path / "out.nc", engine="netcdf4") as dataset:
        assert dataset.velocity.dims == ("frame", "line", "gate")
        assert dataset.velocity.standard_name == "radial_velocity_of_scatterers_toward_instrument"
        assert dataset.velocity.units == "m s-1"
        np.testing.assert_array_equal(dataset.frequency, track.frequency)
    np.testing.assert_array_equal(scipy.io.loadmat(tmp_path / "out.mat")["std"], track.std)
    np.testing.assert_allclose(pd.read_csv(tmp_path / "out.csv").frequency, track.frequency.ravel())


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_files_of_format_1_still_open(suffix):
    found = ft.io.read_result(FORMATS / f"result_1{suffix}")
    np.testing.assert_array_equal(found.track.frequency, [[0.25, np.nan, 1.5], [0, -0.75, 2]])
    np.testing.assert_array_equal(found.velocity, -25 * found.track.frequency)
    np.testing.assert_array_equal(found.track.region, [[0, -1, 0], [0, 0, 1]])
    model = ft.Spread(100, 0.05, 2, 3, 1.5), ft.Walk(1e-3, 0.25, across=ft.Smooth(1e-5, 1e-4))
    assert (
        (found.track.echo, found.track.prior) == ft.io.load_model(FORMATS / "model_1.json") == model
    )
    assert (found.positive, found.dims, found.track.converged) == ("away", ("ray", "range"), False)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def fail(path, **arrays):
        Path(path).write_bytes(b"half")
        raise OSError("disk full")

    (tmp_path / "out.npz").write_bytes(b"old")
    monkeypatch.setattr(np, "savez", fail)
    with pytest.raises(OSError, match="disk full"):
        ft.io.write(tmp_path / "out.npz", tracks()["line"])
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_a_saved_model_gives_the_same_track(tmp_path):
    iq = ft.simulate(lines=4).iq
    ft.io.save_model(tmp_path / "model.json", ft.fit(iq, field=True))
    echo, prior = ft.io.load_model(tmp_path / "model.json")
    again = ft.track_field(iq, echo=echo, prior=prior)
    np.testing.assert_array_equal(again.frequency, ft.track_field(iq).frequency)


def test_wrong_files_are_refused_with_the_cause(tmp_path):
    model = json.loads((FORMATS / "model_1.json").read_text())
    for change, message in (
        ({"format_version": 3}, "upgrade freqtrack"),
        ({"prior": {"kind": "walk", "variance": -1}}, "positive number"),
        ({"echo": model["prior"]}, "give a Cisoid"),
    ):
        (tmp_path / "model.json").write_text(json.dumps(model | change))
        with pytest.raises(ValueError, match=message):
            ft.io.load_model(tmp_path / "model.json")
    np.savez(tmp_path / "scan.npz", iq=tone([0.1], 4))
    with pytest.raises(ValueError, match="not a freqtrack result"):
        ft.io.read_result(tmp_path / "scan.npz")
    with pytest.raises(ValueError, match="a result, not a recording"):
        ft.io.read(FORMATS / "result_1.nc")
    with pytest.raises(ValueError, match=r"end its name in \.npz"):
        ft.io.write(tmp_path / "out.xlsx", tracks()["line"])
