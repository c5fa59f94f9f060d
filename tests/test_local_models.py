"""Models that vary over the data, a field's own smoothing, and what the model cannot explain."""

import dataclasses

import numpy as np
import pytest

import freqtrack as ft
from helpers import best_kasai, echo_of, noise, random_walk, rms, tone, worst

WAVE = np.tile(0.3 + 0.1 * np.sin(np.arange(128) / 20), (24, 1))


def rest_and_swing(rng):
    time = np.arange(800) / 4
    swing = 0.7 * np.sin(time / 3) * np.exp(-(((time - 100) / 30) ** 4))
    frequency = swing * rng.uniform(0.9, 1.1, (8, 1))
    samples = np.exp(2j * np.pi * np.cumsum(frequency, 1))
    samples += 0.2 * samples.conj() * noise(rng, 8, 1) + 0.1 * noise(rng, 8, 800)
    return samples.reshape(8, 200, 4).astype("c8"), frequency.reshape(8, 200, 4)[..., 1:].mean(-1)


@pytest.mark.parametrize("track", [ft.track, ft.track_field])
def test_rest_and_swing_are_each_served(rng, track):
    iq, truth = rest_and_swing(rng)
    result = track(iq)
    assert len(result.prior.regimes) == 2
    assert worst(result, truth) < 0.15
    assert rms(result.frequency - truth) < best_kasai(iq, truth)
    assert rms(result.frequency[:, :40]) < 0.5 * rms(ft.kasai(iq)[:, :40])


def test_a_stream_has_the_regimes_too(rng):
    iq, truth = rest_and_swing(rng)
    fit = ft.fit(iq)
    tracker = ft.Tracker(fit.echo, fit.prior, pulses=4, lag=24)
    streamed = np.concatenate([tracker.push(iq[0]).frequency, tracker.flush().frequency])
    assert abs(streamed - truth[0]).max() < 0.15


@pytest.mark.parametrize("seed", range(6))
def test_unlike_lines_in_one_batch(seed):
    rng = np.random.default_rng(seed)
    truth = np.concatenate([WAVE[:12], random_walk(rng, 6e-3, 12, 128)])
    iq = echo_of(truth, 10).astype("c8")
    together = ft.track(iq, anchor=truth).frequency - truth
    for half in (np.s_[:12], np.s_[12:]):
        alone = ft.track(iq[half], anchor=truth[half]).frequency - truth[half]
        assert rms(together[half]) < 1.25 * rms(alone)


def test_a_local_width_trusts_a_patch_of_broad_spectra_less():
    broad = abs(np.arange(128) - 80) < 16
    iq = np.where(broad[:, None], echo_of(WAVE, 20, 16, 0.14), echo_of(WAVE, 20, 16, 0.05))
    result = ft.track(iq)
    prior = dataclasses.replace(result.prior, regimes=())
    local, single = (
        ft.track(iq, echo=dataclasses.replace(result.echo, local_width=on), prior=prior).frequency
        for on in (True, False)
    )
    assert rms((local - WAVE)[:, broad]) < rms((single - WAVE)[:, broad])


@pytest.mark.usefixtures("isa")
@pytest.mark.parametrize("shape", ["vessel", "front"])
def test_a_fields_smoothing_follows_a_slant(shape):
    place = np.arange(160) - 80 - 1.7 * (np.arange(40)[:, None] - 20)
    truth = 0.4 * np.exp(-((place / 12) ** 2)) if shape == "vessel" else 0.2 * np.tanh(place / 2)
    iq = echo_of(truth, 3, 6, 0.06).astype("c8")
    result = ft.track_field(iq, uncertainty=True)
    upright = dataclasses.replace(result.prior, adaptive=False)
    error = result.frequency - truth
    assert rms(error) < 0.8 * rms(
        ft.track_field(iq, echo=result.echo, prior=upright).frequency - truth
    )
    assert np.mean(abs(error) < 1.96 * result.std) > 0.9
    alone = ft.track_field(iq, echo=result.echo, prior=result.prior, threads=1)
    assert (alone.frequency == result.frequency).all()


def test_a_small_weak_field_does_not_follow_speckle():
    truth = np.full((14, 48), 0.3)
    errors = [
        rms(ft.track_field(echo_of(truth, 3, 4, 0.15, seed, oversampling=6)).frequency - truth)
        for seed in range(6)
    ]
    assert np.median(errors) < 0.035


def test_a_small_weak_sample_keeps_a_usual_noise_floor():
    truth = np.full((14, 44), 0.3)
    fits = [ft.fit(echo_of(truth, 2, 4, 0.17, seed, oversampling=6)) for seed in range(12)]
    assert all(0.3 < fit.echo.noise_power < 3 for fit in fits)


@pytest.mark.usefixtures("isa")
def test_a_long_pulses_blur_is_taken_out_of_a_field():
    oversampling, rate = 8, 0.15
    truth = np.tile(0.25 * np.sin(rate * np.arange(150)), (200, 1))
    blurred = truth * np.exp(-(oversampling**2) / (4 * np.pi) * rate**2 / 2)
    iq = echo_of(blurred, 15, oversampling=oversampling)
    fit = ft.fit(iq, field=True)
    echo = dataclasses.replace(fit.echo, oversampling=oversampling)
    error = ft.track_field(iq, echo=echo, prior=fit.prior).frequency - truth
    assert rms(error) < 0.6 * rms(blurred - truth)


@pytest.mark.parametrize("pulses", [48, 128])
def test_a_long_ensemble_of_few_scatterers_is_still_smoothed(rng, pulses):
    truth = np.tile(0.2 + 0.2 * np.sin(np.arange(200) / 30), (6, 1))
    speeds = truth[..., None] + 0.04 * rng.standard_normal((*truth.shape, 30))
    iq = (noise(rng, *speeds.shape, 1) * tone(speeds, pulses)).sum(-2)
    iq += noise(rng, *iq.shape)
    assert rms(ft.track(iq).frequency - truth) < 1.1 * best_kasai(iq, truth)


@pytest.mark.parametrize("pulses", [8, 32, 80])
def test_true_detail_in_an_echo_of_many_scatterers_is_kept(rng, pulses):
    truth = 0.3 * np.sin(np.arange(200) / 30) + 0.03 * rng.standard_normal((12, 200))
    iq = echo_of(truth, 15, pulses, 0.08)
    walk = ft.track(iq, prior="walk").frequency
    assert rms(ft.track(iq).frequency - truth) < 1.3 * rms(walk - truth)


@pytest.mark.parametrize("seed", range(4))
def test_a_carrier_that_jitters_on_a_steep_drift_is_not_taken_for_a_broad_echo(seed):
    rng = np.random.default_rng(seed)
    truth = np.cumsum(0.08 + 0.045 * rng.standard_normal(3000))
    result = ft.track(3.2 * tone(truth, 4) + noise(rng, 3000, 4), anchor=truth[0])
    assert rms(result.frequency - truth) < 0.023


@pytest.mark.parametrize(("block", "decibels"), [(64, -10), (128, -15), (64, 40)])
def test_a_pure_tone_is_tracked_as_well_as_by_the_papers_law(rng, block, decibels):
    truth = 0.2 + 0.02 * np.sin(np.linspace(0, 4, 400))
    iq = (
        10 ** (decibels / 20) * noise(rng, 400, 1) * tone(truth, block) + noise(rng, 400, block)
    ).astype("c8")
    result = ft.track(iq)
    assert isinstance(result.echo, ft.Spread)
    assert rms(result.frequency - truth) < 1.2 * rms(ft.track(iq, echo="cisoid").frequency - truth)


def with_bursts(iq):
    iq = iq.copy()
    iq[:, :, 3] += 200
    return iq * np.exp(2j * np.pi * np.random.default_rng(1).random((*iq.shape[:2], 1)))


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda iq: iq + echo_of(WAVE - 0.38, 14, 16, 0.01, 5), "second echo"),
        (lambda iq: iq * np.resize([1, 0.4], 16), "odd and even"),
        (lambda iq: iq.real + 0.4j * iq.imag, "mirror image"),
        (with_bursts, "single pulses"),
    ],
)
def test_a_misfit_is_named(spoil, words):
    with pytest.warns(ft.TrackWarning) as caught:
        ft.fit(spoil(echo_of(WAVE + 0.08, 20, 16, 0.01)))
    assert any(words in str(warning.message) for warning in caught)


@pytest.mark.parametrize("track", [ft.track, ft.track_field])
def test_a_swing_beside_weaker_paths_is_not_taken_for_a_broad_echo(rng, track):
    """It sweeps within each gate. A law that read the flanks would follow the paths."""
    time = np.arange(180 * 6) / 6
    speed = 0.7 * np.sin(time / 3.2) * np.exp(-(((time - 90) / 24) ** 6)) * np.ones((12, 1))
    samples = np.exp(2j * np.pi * np.cumsum(speed, 1)) + 0.04 * noise(rng, *speed.shape)
    for share in (-0.7, -0.2, 0.5):
        samples += 0.2 * noise(rng, 12, 1) * np.exp(2j * np.pi * np.cumsum(share * speed, 1))
    iq, truth = samples.reshape(12, 180, 6), speed.reshape(12, 180, 6)[..., 1:].mean(-1)
    assert rms(track(iq).frequency - truth) < rms((ft.kasai(iq) - truth + 0.5) % 1 - 0.5)


@pytest.mark.parametrize("pulses", [2, 4, 8])
def test_a_very_strong_tone_of_few_pulses_is_tracked_as_one(rng, pulses):
    truth = 0.2 + 0.2 * np.sin(np.arange(200) / 35) * np.ones((8, 1))
    iq = 1e3 * noise(rng, 8, 200, 1) * tone(truth, pulses) + noise(rng, 8, 200, pulses)
    result = ft.track(iq)
    assert result.echo.tone
    assert rms(result.frequency - truth) < 1.1 * rms(ft.track(iq, echo="cisoid").frequency - truth)


@pytest.mark.parametrize("seed", range(3))
def test_a_field_of_peaks_narrower_than_the_grid_keeps_no_outlier(seed):
    truth = 0.2 + 0.03 * np.cos(np.arange(150) / 25) * np.ones((24, 1))
    iq = echo_of(truth, 35, pulses=10, width=0.003, seed=seed)
    assert worst(ft.track_field(iq), truth) < 0.003


def test_a_torn_field_doubts_its_folds():
    line, gate = np.indices((40, 120))
    truth = 0.9 * np.sin(line / 4) * np.sin(gate / 5)
    doubts = []
    for decibels in (-3, 15):
        iq = echo_of(truth, decibels, pulses=4, width=0.1)
        result = ft.track_field(iq, anchor=truth, uncertainty=True)
        wrong = np.mean(abs(result.frequency - truth) > 0.5)
        doubts.append(result.wrong_fold_probability.mean())
        assert wrong / 4 <= doubts[-1] < 4 * wrong + 0.01
    assert doubts[0] > 0.02 > doubts[1]
