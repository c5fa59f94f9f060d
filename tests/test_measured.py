"""Measured recordings, aliased by keeping only every few pulses."""

import numpy as np
import pytest

import freqtrack as ft
from freqtrack._cli.main import main
from helpers import PAPER, best_kasai, noise, rms, wrapped


def errors(frequency, truth, axis):
    """The share of wrong folds, less one whole number along `axis`, and the RMS error."""
    error = (frequency - truth)[np.isfinite(frequency).any(1)]
    error = error - np.round(np.nanmedian(error, axis, keepdims=True))
    return np.mean(abs(error[np.isfinite(error)]) >= 0.5), rms(wrapped(error))


@pytest.fixture(scope="module")
def carotid(data):
    file = np.load(data / "carotid.npz")
    basis = np.linalg.qr(np.vander(np.arange(12), 2))[0]
    filtered = file["iq"] - file["iq"] @ basis @ basis.T
    return filtered[..., 2::3].astype("c8"), 3 * file["reference"], file["valid"]


@pytest.fixture(scope="module")
def disk(data):
    file = np.load(data / "disk.npz")
    return file["iq"][..., 3:23:5], 5 * file["reference"], file["valid"]


@pytest.mark.parametrize("name", ["carotid", "disk"])
def test_aliased_recordings(name, request):
    iq, truth, valid = request.getfixturevalue(name)
    assert np.mean(abs(truth[valid]) > 0.5) > 0.5
    paper = errors(ft.track(iq, valid=valid, **PAPER).frequency, truth, 1)
    lines = errors(ft.track(iq, valid=valid).frequency, truth, 1)
    field = errors(ft.track_field(iq, valid=valid).frequency, truth, None)
    assert paper[0] < 0.1
    assert lines[0] < 0.005
    assert lines[1] < min(best_kasai(iq, truth, valid), paper[1])
    assert field[0] == 0
    # The carotid's reference shares its speckle, which a field smooths away more than lines do.
    assert field[1] < (1.1 if name == "carotid" else 1) * lines[1]


@pytest.mark.parametrize("name", ["carotid", "disk"])
def test_whole_frames_need_no_mask(name, request):
    iq, truth, valid = request.getfixturevalue(name)
    result = ft.track_field(iq, uncertainty=True)
    assert errors(np.where(valid, result.frequency, np.nan), truth, None) < (1e-3, 0.04)
    assert result.signal_probability[valid].mean() > 0.95
    assert np.median(result.signal_probability[~valid]) < 0.5


def test_the_carotids_gates_are_found_to_be_oversampled(carotid):
    assert 6 < ft.fit(carotid[0], valid=carotid[2]).echo.oversampling < 14


def test_unfiltered_carotid_with_clutter_in_the_likelihood(data):
    file = np.load(data / "carotid.npz")
    result = ft.track_field(file["iq"], valid=file["valid"], clutter=1)
    assert rms(result.frequency - file["reference"]) < 0.02


def test_a_carrier_that_drifts_over_570_folds(data, rng):
    file = np.load(data / "landing.npz")
    truth = file["reference"].reshape(-1, 4)[:, :3].mean(1)
    result = ft.track_signal(file["iq"] + 0.3 * noise(rng, 38_000), block=4, anchor=truth[0])
    assert np.ptp(truth) > 570
    assert abs(result.frequency - truth).max() < 0.25


def test_the_command_on_the_disk(data, tmp_path):
    assert main(["track", str(data / "disk.npz"), "-o", str(tmp_path / "out.npz")]) == 0
    result, file = np.load(tmp_path / "out.npz"), np.load(data / "disk.npz")
    assert result["format_version"] == 2
    np.testing.assert_array_equal(np.isfinite(result["frequency"]), file["valid"])
    assert rms(result["frequency"] - file["reference"]) < 0.015
    np.testing.assert_allclose(result["velocity"], result["frequency"] * 1.48)


def test_the_raw_carotid_equals_its_npz(data):
    raw = ft.io.read(
        data / "originals/carotid_iq.raw", dtype="<i2", shape=(104, 352, 12), offset=28
    )
    np.testing.assert_array_equal(raw.iq, np.load(data / "carotid.npz")["iq"])


def test_the_radar_over_water_tracks_with_its_pulse_axis_and_clutter(data, tmp_path):
    source, out = data / "originals/surface_velocity_4_dist.h5", tmp_path / "out.nc"
    assert main(["track", str(source), "--pulse-axis", "1", "--clutter", "0", "-o", str(out)]) == 0
    iq = ft.io.read(source).iq
    expected = ft.kasai(iq - iq.mean(1, keepdims=True), pulse_axis=1)
    assert np.median(abs(ft.io.read_result(out).track.frequency - expected)) < 0.03


def test_the_rf_file_is_refused_with_the_reason(data):
    with pytest.raises(
        ValueError, match=r"real-valued.*RF \(334, 128, 32\).*demodulated.*beamformed"
    ):
        ft.io.read(data / "originals/PWI_disk.mat")


@pytest.mark.parametrize("step", [1, 3])
def test_the_raw_carotid_runs_the_right_way_with_no_options(data, step):
    file = np.load(data / "carotid.npz")
    result = ft.track_field(file["iq"][..., ::step], uncertainty=True)
    lumen = file["valid"]
    assert rms((result.frequency - step * file["reference"])[lumen]) < 0.025 * step
    assert np.median(result.wrong_fold_probability[lumen]) < 0.1
    assert (result.signal_probability[lumen] > 0.5).mean() > 0.97
    assert (result.signal_probability[:, :20] > 0.5).mean() < 0.03


def test_the_radar_over_water_names_its_pulse_axis(data):
    iq = ft.io.read(data / "originals" / "surface_velocity_4_dist.h5").iq
    with pytest.warns(ft.TrackWarning, match="pulse_axis=1"):
        ft.track(iq)
    assert 0.1 < np.median(ft.track(iq, pulse_axis=1).frequency) < 0.3


@pytest.mark.filterwarnings("ignore:another line could")
@pytest.mark.parametrize(("name", "second", "hertz"), [("bus", 6, 1505), ("car", 6, 1680)])
def test_a_cw_radar_follows_the_vehicle_and_not_its_hum(data, name, second, hertz):
    recording = ft.io.read(data / "originals" / f"cw_radar_{name}.wav")
    result = ft.track_signal(recording.iq, sample_rate=recording.sample_rate)
    assert np.interp(second, result.time, result.hertz) == pytest.approx(hertz, abs=30)
