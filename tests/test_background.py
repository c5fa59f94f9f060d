"""The background: its law against dense algebra, and what a fit learns of it."""

import dataclasses
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import firwin, lfilter
from scipy.special import logsumexp

import freqtrack as ft
import line_scenes
import oracle
from helpers import echo_of, noise, parabola, rms, tone, worst

WAVE = np.tile(0.3 + 0.1 * np.sin(np.arange(128) / 20), (24, 1))
CLUTTER = ft.Background(clutter_power=1e3, clutter_width=0.002, clutter_skirt=1e-3)


def still(truth, decibels, pulses, frequency=0.0, seed=9):
    """Clutter, with no noise to speak of."""
    echo = echo_of(0 * truth + frequency, 200, pulses, 0.001, seed)
    return echo * 10 ** ((np.asarray(decibels)[..., None] - 200) / 20)


def raw_vessel(pulses=8, peak=0.9, tissue=0.0, seed=0):
    truth = parabola(peak)
    iq = echo_of(truth, np.where(truth != 0, 15, -np.inf), pulses, seed=seed)
    return iq + still(truth, np.where(truth != 0, 20, 50), pulses, tissue, seed + 9), truth


def gate_log_ratios(y, echo, states):
    """Of a line of one gate, whose marginal is its likelihood."""
    marginals, grid = ft.posterior(y[None], echo=echo, prior=ft.Walk(1e-3), grid=states)
    return np.log(marginals[0].astype(float)), grid


@pytest.mark.usefixtures("isa")
@pytest.mark.parametrize("dtype", ["c8", "c16"])
@pytest.mark.parametrize("pulses", [4, 7, 12, 16])
@pytest.mark.parametrize(
    "background",
    [
        CLUTTER,
        dataclasses.replace(CLUTTER, clutter_frequency=0.04),
        ft.Background(noise_colour=(0.5 + 0.3j, -0.4, 0.2j)),
    ],
)
def test_the_law_is_that_of_the_dense_covariance(rng, background, pulses, dtype):
    # A low ceiling puts the SNR on a known rung.
    echo = ft.Spread(8, 0.05, 1, background=background)
    y = 10 * tone(0.3, pulses) + 3 * noise(rng, pulses)
    clutter = 4.0**7 if background.clutter_power else 0
    y += np.sqrt(clutter) * tone(background.clutter_frequency, pulses)
    ours, grid = gate_log_ratios(y.astype(dtype), echo, 50)
    exact = np.array([oracle.log_ratio_against(y, nu, echo, clutter, 8) for nu in grid])
    assert abs(ours - (exact - logsumexp(exact))).max() < 0.03


@pytest.mark.usefixtures("isa")
def test_refinement_against_clutter_ends_at_the_dense_peak(rng):
    echo = ft.Spread(8, 0.05, 1, background=CLUTTER)
    y = 10 * tone(0.213, 8) + noise(rng, 8) + 128
    result = ft.track(y[None], echo=echo, prior=ft.Smooth(1e-4), anchor="first", uncertainty=True)
    scores = [
        oracle.log_ratio_against(y, result.frequency[0] + step, echo, 4.0**7, 8)
        for step in (-1e-3, 0, 1e-3)
    ]
    curvature = (2 * scores[1] - scores[0] - scores[2]) / 1e-6
    assert abs((scores[2] - scores[0]) / 2e-3 / curvature) < 1e-4
    assert result.std[0] == pytest.approx(curvature**-0.5, rel=0.02)


@pytest.mark.parametrize("echo", [ft.Spread(30, 0.04, 1), ft.Cisoid(10, 1)])
def test_offset_and_gain_are_undone_exactly(echo):
    iq, model = echo_of(WAVE[:3], 10), {"prior": ft.Walk(1e-3), "anchor": "first"}
    background = ft.Background(offset=3 - 2j, noise_gain=(0, 10, 40), last_gate=100)
    decibels = np.interp(np.arange(128), [0, 50, 100], background.noise_gain)
    raw = iq * 10 ** (decibels[:, None] / 20) + background.offset
    raw[0, 5] = iq[0, 5] = 0
    undone = ft.track(raw, echo=dataclasses.replace(echo, background=background), **model)
    np.testing.assert_allclose(
        undone.frequency, ft.track(iq, echo=echo, **model).frequency, atol=1e-8
    )


@pytest.mark.parametrize("track", [ft.track, ft.track_field])
@pytest.mark.parametrize(("pulses", "tissue"), [(4, 0), (8, 0.05), (12, 0.01), (40, 0)])
def test_a_raw_vessel_needs_no_options(track, pulses, tissue):
    iq, truth = raw_vessel(pulses, 0.75, tissue)
    result = track(iq.astype("c8"), uncertainty=True)
    lumen, outside = truth > 0.25, abs(np.arange(128) - 64) > 38
    assert rms((result.frequency - truth)[lumen]) < (0.05 if pulses == 4 else 0.02)
    assert (result.signal_probability[lumen] > 0.5).mean() > 0.97
    assert (result.signal_probability[:, outside] > 0.5).mean() < 0.02
    assert np.median(abs(result.frequency[:, outside] - tissue)) < 0.002
    assert "clutter" in str(result.background)


@pytest.mark.parametrize("over_flow", [-10, 0, 20, 40])
def test_clutter_of_any_strength(over_flow):
    result = ft.track(echo_of(WAVE, 20, 16) + still(WAVE, 20 + over_flow, 16))
    assert result.background.clutter_power > 0
    assert rms(result.frequency - WAVE) < 0.008


@pytest.mark.parametrize("size", [1, 4, 300])
def test_a_receivers_offset_is_measured(size):
    truth = parabola(1.1, half=64)
    result = ft.track(echo_of(truth, 15) + size * (0.6 - 0.8j))
    assert abs(result.background.offset - size * (0.6 - 0.8j)) < 0.3
    assert rms(result.frequency - truth) < 0.015


def test_noise_that_grows_with_depth_is_measured():
    decibels = 30 * np.sqrt(np.linspace(0, 1, 128) + 0.1)
    truth = parabola(0.4)
    iq = echo_of(truth, np.where(truth > 0, 10, -np.inf)) * 10 ** (decibels[:, None] / 20)
    result = ft.track_field(iq, uncertainty=True)
    learnt = result.background.noise_gain
    noise_db = np.interp(np.arange(128), np.linspace(0, 127, len(learnt)), learnt)
    assert abs(noise_db + 10 * np.log10(result.echo.noise_power) - decibels).max() < 3
    assert np.mean((result.signal_probability > 0.5) != (truth > 0)) < 0.03


@pytest.mark.parametrize("taps", [[1, -2, 1], [1, -1], firwin(15, 0.75)])
def test_noise_from_an_earlier_filter_is_no_echo(taps):
    inside = parabola(1) > 0
    iq = echo_of(WAVE - 0.05, np.where(inside, 15, -np.inf), 10 + len(taps))
    result = ft.track_field(lfilter(taps, 1, iq)[..., len(taps) :], uncertainty=True)
    assert result.background.noise_colour
    assert np.mean((result.signal_probability > 0.5) != inside) < 0.03
    assert rms((result.frequency - WAVE + 0.05)[inside]) < 0.008


@pytest.mark.parametrize("degree", [0, 2])
def test_an_earlier_polynomial_filter_is_recognised(degree):
    iq = echo_of(WAVE, 15, 10)
    basis = np.linalg.qr(np.vander(np.arange(10), degree + 1))[0]
    result = ft.track(iq - iq @ basis @ basis.T)
    assert result.background.wall_filter == degree
    assert rms(result.frequency - WAVE) < 0.008


@pytest.mark.parametrize(
    "truth", [0 * WAVE, 0 * WAVE + 0.03, (WAVE - 0.3) / 5, parabola(1.2), parabola(0.3, half=12)]
)
@pytest.mark.parametrize("width", [0, 0.003, 0.03])
def test_an_echo_that_is_alone_is_the_answer_however_slow(truth, width):
    iq = echo_of(truth, 30, width=width)
    result = ft.track(iq, anchor="first")
    assert result.background is None
    assert (result.frequency == ft.track(iq, anchor="first", clutter=None).frequency).all()


@pytest.mark.parametrize("frequency", [0, 0.03])
def test_a_slow_carrier_beside_its_image_is_no_clutter(rng, frequency):
    carrier = 100 * tone(frequency, 8000)
    result = ft.track_signal(carrier + 0.03 * carrier.conj() + noise(rng, 8000))
    assert worst(result, frequency) < 0.002


def test_signals_and_streams_have_the_background_too():
    iq = (echo_of(WAVE, 12) + still(WAVE, 45, 8))[:6]
    signal = ft.track_signal(iq.reshape(6, -1))
    assert rms(signal.frequency - WAVE[:6]) < 0.012
    tracker = ft.Tracker(signal.echo, signal.prior, pulses=8)
    streamed = np.concatenate([tracker.push(iq[0]).frequency, tracker.flush().frequency])
    assert abs(streamed - signal.frequency[0]).max() < 0.01


def test_the_background_travels_in_the_echo():
    iq, _ = raw_vessel()
    first = ft.track_field(iq, threads=1)
    echo = pickle.loads(pickle.dumps(first.echo))
    assert echo == first.echo
    assert hash(echo) == hash(first.echo)
    again = ft.track_field(iq, echo=echo, prior=first.prior, threads=2)
    assert (again.frequency == first.frequency).all()
    # The next frame's tissue moves otherwise.
    iq, truth = raw_vessel(tissue=0.015, seed=1)
    assert (
        rms((ft.track_field(iq, echo=echo, prior=first.prior).frequency - truth)[truth > 0.2])
        < 0.02
    )
    assert np.isfinite(ft.likelihood(iq, echo=echo, prior=first.prior).gradient).all()


def test_none_a_degree_and_the_papers_model_learn_nothing():
    iq, truth = raw_vessel(peak=0.4)
    for options in ({"clutter": None}, {"clutter": 1}, {"echo": "cisoid"}):
        assert ft.fit(iq, **options).echo.background is None
    result = ft.track(iq, echo="cisoid", clutter="auto")
    assert isinstance(result.echo, ft.Cisoid)
    assert np.median(abs(result.frequency - truth)[truth > 0.2]) < 0.03


@given(exponent=st.integers(-12, 12), phase=st.floats(0, 1))
def test_the_scale_and_phase_of_a_raw_frame_change_nothing(exponent, phase):
    iq, truth = raw_vessel()
    iq, lumen = iq[:6].astype("c8"), truth[:6] > 0.2
    scaled = ft.track(iq * np.complex64(10.0**exponent * np.exp(2j * np.pi * phase)))
    assert np.median(abs(scaled.frequency - ft.track(iq).frequency)[lumen]) < 1e-3


def test_invalid_gates_and_a_spike_stay_where_they_are():
    iq, truth = raw_vessel()
    iq[3, 60], iq[4, 10, 2], iq[5, 64], iq[6, 20] = np.nan, np.inf, 0, 1e12
    result = ft.track_field(iq, uncertainty=True, moments=True)
    for array in (result.frequency, result.std, result.power, result.width):
        assert np.isnan(array).sum() == 3
    assert rms((result.frequency - truth)[truth > 0.2]) < 0.02


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"clutter_width": -1}, "clutter_width"),
        ({"noise_colour": (1.5,)}, "modulus"),
        ({"noise_colour": (0.1,) * 9}, "length of noise_colour"),
        ({"noise_gain": (0, 5)}, "last_gate"),
        ({"offset": np.nan}, "offset"),
        ({"wall_filter": 7}, "10 pulses"),
    ],
)
def test_a_bad_background_is_refused(values, message):
    with pytest.raises(ValueError, match=message):
        ft.track(echo_of(WAVE, 10), echo=ft.Spread(9, 0.1, 1, background=ft.Background(**values)))


def test_pulses_on_the_wrong_axis_are_named():
    iq, _ = raw_vessel()
    with pytest.warns(ft.TrackWarning) as caught:
        ft.track_field(np.moveaxis(iq, -1, 0)[..., :64])
    assert any("pulse_axis=0" in str(warning.message) for warning in caught)


def test_a_slope_that_runs_on_into_the_tissue_sets_no_fold_and_is_not_shown():
    for seed in range(6):
        radial = abs(np.arange(120) - 50 - 1.2 * np.arange(16)[:, None]) / 14
        truth = 0.8 * (1 - radial**3).clip(0)
        iq = echo_of(truth, np.where(radial < 1, 12, -np.inf), 6, 0.05, seed)
        iq += still(truth, np.where(radial < 1, 15, 40), 6, seed=seed + 9)
        result = ft.track_field(iq)
        assert rms((result.frequency - truth)[radial < 0.85]) < 0.03
        assert rms(result.frequency[radial > 1]) < 0.1


@pytest.mark.parametrize("seed", range(3))
def test_clutter_that_fills_a_vessel_and_outweighs_it_only_a_little(seed):
    truth = np.tile(0.45 * (1 - ((np.arange(320) - 160) / 16) ** 4).clip(0), (24, 1))
    iq = echo_of(truth, np.where(truth > 0, 20, -np.inf), 8, seed=seed)
    iq += still(truth, np.where(truth > 0, 23, 32), 8, seed=seed + 9)
    assert rms((ft.track_field(iq).frequency - truth)[truth > 0.3]) < 0.02


@pytest.mark.parametrize("call", [ft.track, ft.track_field])
def test_a_mask_of_the_lumen_does_not_hide_the_clutter_from_the_fit(call):
    truth = np.tile(1.1 * (1 - ((np.arange(200) - 100) / 50) ** 4).clip(0), (16, 1))
    iq = echo_of(truth, np.where(truth > 0, 10, -np.inf), 8)
    iq += still(truth, np.where(truth > 0, 15, 45), 8)
    result = call(iq, valid=truth > 0)
    assert np.mean(abs(result.frequency - truth)[truth > 0] > 0.1) < 0.1


# The splatter at a key-off may keep the refinement from settling there.
@pytest.mark.filterwarnings("ignore:the refinement met no")
def test_a_keyed_carrier_in_filtered_noise_keeps_its_fold():
    truth = -0.18 * np.tanh(np.linspace(-3, 3, 24_000))
    on = np.arange(24_000) % 1000 < 500
    slipped = 0
    for seed in (*range(8), 28, 30):  # In the last two the track leaps as the key opens.
        hiss = lfilter(firwin(63, 0.5), 1, noise(np.random.default_rng(seed), len(on)))
        result = ft.track_signal(3 * on * np.exp(2j * np.pi * np.cumsum(truth)) + hiss / hiss.std())
        slipped += worst(result, truth[4::8], on.reshape(-1, 8).all(1)) > 0.2
    # About one recording in ten still slips at one of its 24 gaps.
    assert slipped <= 1


@pytest.mark.parametrize("seed", range(8))
def test_a_target_that_rests_and_then_swings_is_no_offset_and_no_gain(seed):
    scene = line_scenes.hand_sonar(np.random.default_rng(seed))
    result = ft.track(scene.iq)
    assert result.background is None
    assert scene.score(result.frequency, by_line=True)[0] < 1


def test_flow_over_a_whole_cycle_is_followed_under_clutter_that_wobbles(rng):
    gate, time = np.arange(200), np.arange(1600)
    truth = np.tile(np.sin(np.pi * np.clip((gate - 80) / 70, 0, 1)), (24, 1))
    wall = 200 * noise(rng, 24, 1) * np.exp(4j * np.sin(time / 55))
    iq = echo_of(truth, np.where(truth > 0.01, 14, -np.inf), 8, 0.07) + wall.reshape(24, 200, 8)
    assert np.mean(abs(ft.track(iq).frequency - truth)[truth > 0.3] > 0.25) < 0.05
