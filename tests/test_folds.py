"""anchor="auto" and "previous": the true fold, and the doubt that is left."""

import numpy as np
import pytest

import freqtrack as ft
from folds import vessels
from helpers import echo_of, moving_speckle, noise, parabola, tone, worst

each_call = pytest.mark.parametrize("track", [ft.track, ft.track_field])


def plug_flow(rng, frequency, lines=12):
    """It has no walls, so only its envelope tells its fold."""
    truth = frequency + np.tile(0.1 * np.sin(np.arange(160) / 25), (lines, 1))
    return 10 * moving_speckle(rng, truth, 8) + noise(rng, lines, 160, 8), truth


@each_call
@pytest.mark.parametrize("frequency", [-1.3, 0.2, 0.8])
def test_the_envelope_gives_the_fold(rng, track, frequency):
    iq, truth = plug_flow(rng, frequency)
    result = track(iq, gates_per_wavelength=4, uncertainty=True)
    wrong = abs(result.frequency - truth) > 0.3
    # One line of 160 gates is little evidence for a fold so far from the slowest.
    assert wrong.mean() <= (0.25 if track is ft.track and frequency < -1 else 0)
    assert (result.wrong_fold_probability[wrong] > 0.1).all()
    mirrored = track(iq[:, ::-1], gates_per_wavelength=-4).frequency[:, ::-1]
    assert np.median(abs(mirrored - truth)) < 0.1


@pytest.mark.parametrize("frequency", [-0.7, 0.7])
def test_its_direction_serves_without_the_spacing(rng, frequency):
    iq, truth = plug_flow(rng, frequency)
    assert worst(ft.track_field(iq), truth) < 0.3


def test_an_envelope_against_the_phase_is_reported(rng):
    truth = parabola(0.6, lines=16)
    iq = 10 * moving_speckle(rng, truth, 8) * (truth > 0)[..., None] + noise(rng, 16, 128, 8)
    assert worst(ft.track_field(iq), truth, truth > 0.2) < 0.2
    with pytest.warns(ft.TrackWarning, match="conjugated"):
        ft.track_field(iq.conj())


@each_call
def test_walls_anchor_each_vessel(track):
    truth = parabola(1.6, 30, 22) - parabola(1.2, 95, 22)
    result = track(echo_of(truth, np.where(truth != 0, 15, -np.inf)), uncertainty=True)
    assert worst(result, truth, truth != 0) < 0.3
    assert np.median(result.wrong_fold_probability[truth != 0]) < 0.2


@each_call
def test_a_fold_is_carried_over_a_gap(track):
    truth = np.tile(np.interp(np.arange(300), [0, 150, 200, 299], [0, 0, 1.2, 1.25]), (12, 1))
    echo = abs(np.arange(300) - 235) > 12
    assert worst(track(echo_of(truth, np.where(echo, 12, -np.inf))), truth, echo) < 0.2


def test_no_slope_is_carried_through_a_long_gap():
    gate = np.arange(260)
    truth = np.tile(np.interp(gate, [0, 60, 160, 259], [0, 0.3, 0.3, -0.9]), (12, 1))
    valid = (gate < 60) | (gate >= 160)
    assert worst(ft.track(echo_of(truth, 15), valid=valid), truth, valid) < 0.1


def test_noise_before_the_echo_does_not_anchor_it(rng):
    on = np.arange(24_000) > 12_000
    signal = 4 * on * tone(0.3, len(on)) + noise(rng, len(on))
    result = ft.track_signal(signal)
    assert worst(result, 0.3, on[::8]) < 0.02
    tracker = ft.Tracker(result.echo, ft.Walk(1e-2), pulses=8)
    assert abs(tracker.push(signal.reshape(-1, 8)).frequency[1510:] - 0.3).max() < 0.1


@each_call
def test_a_guessed_fold_is_doubted(track):
    def doubt(frequency):
        iq = echo_of(np.full((8, 100), frequency), 15)
        return np.median(track(iq, uncertainty=True).wrong_fold_probability)

    assert doubt(0.05) < 0.03 < doubt(0.35) < 0.15 < doubt(0.49)


@each_call
def test_each_frame_leans_on_the_one_before(track):
    speeds = np.array([0.1, 0.4, 0.7, 1.0, 1.25, 1.1, 0.8])
    truth = speeds[:, None, None] + np.zeros((6, 64))
    iq = echo_of(truth, 12)
    assert worst(track(iq), truth) > 0.5
    result = track(iq, anchor="previous", uncertainty=True)
    assert worst(result, truth) < 0.1
    assert result.wrong_fold_probability.max() < 0.5
    assert worst(ft.track(iq[:, 0], anchor="previous"), truth[:, 0]) < 0.1


def test_the_papers_model_keeps_its_anchor_unless_auto_is_named():
    truth = parabola(1.6, 64, 25)
    iq, inside = echo_of(truth, np.where(truth > 0, 15, -np.inf), width=0), truth > 0
    model = {"echo": "cisoid", "prior": "walk"}
    assert (
        ft.track(iq, **model).frequency == ft.track(iq, anchor="first", **model).frequency
    ).all()
    assert worst(ft.track(iq, anchor="auto", **model), truth, inside) < 0.3


def test_the_splatter_of_a_keyed_carrier_changes_no_fold(rng):
    """It falls in the noise's stop band, where it outweighs everything."""
    samples = np.arange(24_000)
    on = samples % 800 < 404
    hiss = np.convolve(
        noise(rng, len(samples)), np.sinc(np.arange(-24, 25) / 2) * np.hanning(49), "same"
    )
    signal = 3 * on * np.exp(2j * np.pi * 0.16 * samples) + hiss / hiss.std()
    found = ft.track_signal(signal, block=8).frequency
    assert abs(found - 0.16)[on.reshape(-1, 8).all(1)].max() < 0.25


def test_short_dropouts_in_a_rough_wind_start_no_new_fold(rng):
    truth = np.linspace(0, 2, 200) + np.cumsum(0.03 * rng.standard_normal((40, 200)), 1)
    heard = np.arange(200) % 50 < 47
    iq = ft.simulate(truth, pulses=8, width=0.08, snr_db=np.where(heard, 20, -np.inf)).iq
    assert np.mean(abs(ft.track(iq).frequency - truth)[:, heard] > 0.5) < 0.01


def test_a_stray_first_gate_does_not_set_a_lines_fold():
    truth = np.tile(0.3 - np.arange(120) / 300, (4, 1))
    stray = np.where(np.arange(120) == 0, -0.21, truth)
    result = ft.track(
        echo_of(stray, 25, 12, 0.005), echo=ft.Spread(300, 0.005, 1), prior=ft.Smooth(1e-8)
    )
    assert abs(result.frequency - truth)[:, 2:].max() < 0.05


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("filtered", [False, True])
def test_an_oblique_vessel_in_noise_keeps_its_outline_and_its_fold(seed, filtered):
    radial = abs(np.arange(200) - 100 - 3 * np.arange(-16, 16)[:, None]) / 22
    truth = 1.1 * (1 - radial**3).clip(0)
    iq = echo_of(truth, np.where(radial < 1, 12, -np.inf), 10, 0.05, seed)
    result = ft.track_field(iq - filtered * iq.mean(-1, keepdims=True), uncertainty=True)
    assert worst(result, truth, radial < 0.85) < 0.25
    assert np.mean(result.signal_probability[radial > 1.2] > 0.5) < 0.05


@pytest.mark.parametrize("seed", range(3))
def test_no_slope_is_carried_from_one_vessel_to_the_next(seed):
    place = np.arange(64) - 32 + 0.1 * np.arange(-24, 24)[:, None]
    radial = abs(abs(place) - 16) / 11
    truth = np.sign(place) * (1 - radial**3).clip(0)
    iq = echo_of(truth, np.where(radial < 1, 18, -np.inf), 8, 0.04, seed)
    assert worst(ft.track_field(iq), truth, radial < 0.85) < 0.25


def test_a_blip_in_the_noise_does_not_set_a_later_carriers_fold():
    gate = np.arange(300)
    truth = np.tile(np.where(gate < 30, 0.45, -0.3), (20, 1))
    snr_db = np.select([abs(gate - 20) < 1.5, gate > 45], [10, 10], -np.inf)
    result = ft.track(echo_of(truth, snr_db), echo=ft.Spread(10, 0.03, 1), prior=ft.Walk(1e-3))
    assert worst(result, truth, truth * (gate > 45) < 0) < 0.2


@each_call
def test_ground_clutter_does_not_make_the_far_edge_of_a_storm_a_vessels_wall(track):
    gate = np.arange(160)
    azimuth = np.linspace(0, 2 * np.pi, 48, endpoint=False)[:, None]
    truth = np.cos(azimuth) * (1 - 0.8 * np.exp(-gate / 40))
    iq = echo_of(truth, np.where(gate < 110, 15, -np.inf), 16, 0.05)
    ground = 10 ** ((40 - 0.8 * gate[:, None] - 200) / 20)
    iq += ground * echo_of(0 * truth, 200, 16, 0.003, seed=5)
    result = track(iq)
    assert result.background.clutter_power > 0
    assert np.mean(abs(result.frequency - truth)[:, 30:110] > 0.5) < 0.05


@pytest.mark.parametrize("seed", [21, 31, 52, 119])
def test_a_track_that_runs_on_into_the_noise_does_not_move_the_wall(seed):
    scene = vessels(np.random.default_rng(seed), tissue=False)
    assert np.median(abs(ft.track_field(scene.iq).frequency - scene.truth)[scene.valid]) < 0.05
