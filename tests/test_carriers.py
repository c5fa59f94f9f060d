"""Long recordings: which line is followed, how well, and with what doubt."""

import warnings

import numpy as np
import pytest
from scipy import signal

import carriers
import freqtrack as ft
from carriers import speckle, tone
from helpers import noise, rms

SIZE = 60_000
TIME = np.linspace(0, 1, SIZE)
PASS = 0.1 - 0.03 * np.tanh(4 * TIME - 2)


def steady(frequency):
    return tone(np.full(SIZE, frequency))


def error_of(result, truth):
    return result.frequency - np.interp(result.time, np.arange(np.size(truth)), truth)


@pytest.mark.parametrize("seed", [20, 21])
@pytest.mark.parametrize("family", carriers.FAMILIES)
def test_each_kind_of_trouble_leaves_the_track_on_its_line(family, seed):
    recording = family(np.random.default_rng(seed))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "another line")
        result = ft.track_signal(recording.samples, block="auto", uncertainty=True)
    error, std = carriers.scored(result, recording)
    assert np.quantile(abs(error), 0.9) < 1e-3
    assert np.median(abs(error) / std) < 2


@pytest.mark.parametrize("snr_db", [-18, 0, 40])
@pytest.mark.parametrize("sweep", [0, 0.003])
def test_a_coherent_carrier_comes_near_the_cramer_rao_bound(rng, snr_db, sweep):
    errors = []
    for start in rng.uniform(-0.4, 0.4, 8):
        truth = start + sweep * TIME
        result = ft.track_signal(10 ** (snr_db / 20) * tone(truth) + noise(rng, SIZE))
        assert result.echo.tone
        errors.append(rms(error_of(result, truth)))
    assert np.median(errors) < 2 * carriers.cramer_rao(snr_db, SIZE, sweeps=bool(sweep))


@pytest.mark.parametrize(("width", "block"), [(0.001, None), (0.01, None), (0.004, 4096)])
def test_a_broad_echo_is_not_followed_by_its_phase(rng, width, block):
    x = 2 * speckle(rng, SIZE, width) * tone(PASS) + noise(rng, SIZE)
    result = ft.track_signal(x, block=block, uncertainty=True, moments=True)
    assert not result.echo.tone
    assert 0.4 < rms(error_of(result, PASS) / result.std) < 2
    assert np.median(result.width) == pytest.approx(width, rel=0.3)
    assert result.power.mean() == pytest.approx(4, rel=0.3)


def test_the_default_block_is_8_unless_the_line_is_too_faint_for_it(rng):
    for amplitude, longer in ((2, False), (0.1, True)):
        result = ft.track_signal(amplitude * tone(PASS) + noise(rng, SIZE))
        assert (len(result.time) < SIZE // 8) == longer
        assert rms(error_of(result, PASS)) < 3e-5


@pytest.mark.parametrize(("block", "hop"), [(64, None), (997, 100), (4096, 5000), (30_000, None)])
def test_any_block_and_hop_give_their_times(rng, block, hop):
    result = ft.track_signal(tone(PASS) + noise(rng, SIZE), block=block, hop=hop)
    starts = np.arange(0, SIZE - block + 1, hop or block)
    np.testing.assert_allclose(result.time, starts + (block - 1) / 2)
    assert rms(error_of(result, PASS)) < 1e-5


def test_the_longest_block_and_several_pages(rng):
    size = 5 * 2**20
    truth = np.linspace(0.3, 0.31, size)
    x = rng.standard_normal(size, "f4") + 0.2 * tone(truth).real.astype("f4")
    assert rms(error_of(ft.track_signal(x, block=4096), truth)) < 1e-8
    x = rng.standard_normal(size, "f4") + 0.02 * np.cos(0.6 * np.pi * np.arange(size))
    np.testing.assert_allclose(ft.track_signal(x, block=2**20).frequency, [0.3] * 5, atol=1e-7)


@pytest.mark.parametrize("dtype", ["i2", ">i2", "u1", "i4", "f4", "f8"])
def test_real_samples_of_any_type(rng, dtype):
    x = (128 + 15 * (tone(PASS) + noise(rng, SIZE)).real).astype(dtype)
    result = ft.track_signal(x[::-1], sample_rate=8000, moments=True)
    np.testing.assert_allclose(
        result.hertz / 8000, np.interp(result.time, TIME * 7.5, PASS[::-1]), atol=3e-5
    )
    assert np.median(result.power) == pytest.approx(15**2 / 2, rel=0.1)


@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_scale_and_threads_change_nothing(rng, scale):
    x = (0.3 * tone(PASS) + noise(rng, SIZE)).astype("c8")
    one = ft.track_signal(x, threads=1).frequency
    np.testing.assert_array_equal(ft.track_signal(x, threads=3).frequency, one)
    np.testing.assert_allclose(ft.track_signal(x * np.float32(scale)).frequency, one, atol=2e-6)


def test_a_line_that_moves_is_preferred_and_the_other_is_named(rng):
    x = 0.3 * tone(PASS) + steady(-0.3) + noise(rng, SIZE)
    with pytest.warns(ft.TrackWarning, match=r"-300\.0 Hz, 1\d dB stronger.*anchor=.*band="):
        result = ft.track_signal(x, sample_rate=1000)
    assert abs(result.hertz[0] - 129) < 1
    for choice in ({"anchor": "-290 Hz"}, {"band": (-400, -200)}):
        np.testing.assert_allclose(
            ft.track_signal(x, sample_rate=1000, **choice).hertz, -300, atol=0.01
        )
    far = ft.track_signal(x, band=(1.05, 1.2))
    assert rms(error_of(far, PASS + 1)) < 2e-5


def test_an_anchor_picks_the_weaker_of_two_that_move(rng):
    x = 0.4 * tone(PASS) + 2 * tone(-PASS - 0.1) + noise(rng, SIZE)
    assert rms(error_of(ft.track_signal(x, anchor=1.12), PASS + 1)) < 2e-5


def test_a_station_at_zero_is_the_answer_and_an_offset_is_not(rng):
    hiss = noise(rng, SIZE) + 0.1 * steady(0.3)
    station = ft.track_signal(3 * (1 + 0.5 * steady(0.02).real) + hiss)
    assert abs(station.frequency).max() < 1e-6
    with pytest.warns(ft.TrackWarning, match="another line"):
        np.testing.assert_allclose(ft.track_signal(3 + hiss).frequency, 0.3, atol=1e-6)


@pytest.mark.parametrize("sweep", [0, 0.01])
def test_the_noise_of_a_narrow_filter_is_no_line(rng, sweep):
    truth = 0.005 + sweep * TIME
    passed = signal.sosfiltfilt(
        signal.butter(6, 0.06, output="sos"), 0.1 * tone(truth) + noise(rng, SIZE)
    )
    result = ft.track_signal(passed * steady(0.2) + 0.003 * noise(rng, SIZE))
    assert rms(error_of(result, truth + 0.2)) < 1e-5


@pytest.mark.parametrize("block", [None, 32, 256])
def test_a_brief_echo_is_found_beside_a_stronger_one(rng, block):
    on = abs(np.arange(SIZE) - 20_000) < 18 * (block or 128)
    truths = PASS, -0.2 + 0.05 * TIME
    x = 4 * tone(truths[0]) + on * tone(truths[1]) + noise(rng, SIZE)
    result = ft.track_signal(x, block=block, components=2, uncertainty=True)
    there = on[result.time.astype(int)]
    assert np.mean((result.signal_probability[1] > 0.5) == there) > 0.95
    for frequency, truth in zip(result.frequency, truths, strict=True):
        assert rms((frequency - truth[result.time.astype(int)])[there]) < 5e-4
    again = ft.track_signal(x, block=block, components=2, echo=result.echo, prior=result.prior)
    np.testing.assert_array_equal(again.frequency, result.frequency)


def test_two_lines_keep_their_places_through_a_crossing(rng):
    truths = np.stack([PASS, 0.2 - PASS])
    result = ft.track_signal(
        tone(truths[0]) + 0.7 * tone(truths[1]) + noise(rng, SIZE), components=2
    )
    assert rms(result.frequency - truths[:, result.time.astype(int)]) < 5e-5
    with pytest.warns(ft.TrackWarning, match="only 1 of the 2"):
        ft.track_signal(tone(PASS) + noise(rng, SIZE), components=2)


def test_gaps_masks_and_channels(rng):
    x = np.stack([noise(rng, SIZE), 0.5 * tone(PASS) + noise(rng, SIZE)])
    x[1, 20_000:30_000] = np.nan
    by_block = np.arange(SIZE // 500) != 7
    for valid in (by_block, by_block.repeat(500)):
        result = ft.track_signal(x, block=500, valid=valid, uncertainty=True)
        assert list(np.flatnonzero(np.isnan(result.frequency[1]))) == [7, *range(40, 60)]
        assert np.nanmax(abs(error_of(result, PASS)[1])) < 1e-4
        assert (
            np.nanmax(result.signal_probability[0]) < 0.5 < np.nanmin(result.signal_probability[1])
        )


def test_a_model_and_a_reference_are_obeyed(rng):
    x = tone(PASS) + noise(rng, SIZE)
    stiff = ft.track_signal(x, block=256, prior="walk")
    assert isinstance(stiff.prior, ft.Walk)
    by_frequency = ft.track_signal(x, block=256, echo=ft.Spread(1, 1e-4))
    by_phase = ft.track_signal(x, block=256, anchor=np.full(SIZE // 256, -2.0))
    assert rms(error_of(by_phase, PASS - 2)) < rms(error_of(by_frequency, PASS)) < 1e-4
    # Gates take the model too.
    tracker = ft.Tracker(
        by_phase.echo, ft.track_signal(steady(0.1) + noise(rng, SIZE)).prior, pulses=8
    )
    assert np.isfinite(tracker.push(x[:800].reshape(-1, 8)).frequency).all()


@pytest.mark.parametrize("real", [False, True])
def test_noise_alone_is_said_to_be(rng, real):
    x = noise(rng, SIZE)
    with pytest.warns(ft.TrackWarning, match="noise alone"):
        result = ft.track_signal(x.real if real else x, uncertainty=True)
    assert np.isfinite(result.frequency).all()
    assert result.signal_probability.max() == 0


@pytest.mark.filterwarnings("ignore::freqtrack.TrackWarning")
def test_odd_recordings_give_numbers_within_the_band():
    for seed in range(150):
        rng = np.random.default_rng(seed)
        size = int(10 ** rng.uniform(1, 4.3))
        x = rng.choice([0, 1e-3, 1]) * noise(rng, size) + rng.choice([0, 1, 1e4])
        for _ in range(rng.integers(4)):
            on = np.repeat(rng.random(size) < 0.7, rng.integers(1, size))[:size]
            x += (
                10 ** rng.uniform(-1, 4) * on * tone(np.linspace(*rng.uniform(-1, 1, 2) ** 5, size))
            )
        x[rng.integers(size, size=3)] = rng.choice([0, np.nan, np.inf, 1e25])
        low = rng.uniform(0, 0.45)
        band = low, low + 10 ** rng.uniform(-4, 0.3)
        block = rng.choice([None, "auto", int(rng.integers(2, size))])
        options = {"components": int(rng.integers(1, 3)), "uncertainty": True, "moments": True}
        result = ft.track_signal(x.real if seed % 2 else x, band=band, block=block, **options)
        known = ~np.isnan(result.frequency)
        assert (abs(result.frequency[known] - np.mean(band)) <= np.ptp(band) / 2 + 1e-12).all(), (
            seed
        )
        for name in (
            "std",
            "signal_probability",
            "wrong_fold_probability",
            "power",
            "snr",
            "width",
        ):
            np.testing.assert_array_equal(
                np.isfinite(getattr(result, name)), known, f"{seed} {name}"
            )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"band": (0.2, 0.1)}, "lower edge"),
        ({"band": 300}, "two frequencies"),
        ({"band": (300, 2500)}, "half their rate"),
        ({"block": 2**20 + 1}, "from 2 to"),
        ({"echo": "cisoid"}, "the cisoid needs I/Q"),
        ({"block": 64, "valid": np.ones(9, bool)}, "valid has shape"),
        ({"block": 64, "anchor": np.zeros(9)}, "anchor has shape"),
    ],
)
def test_bad_arguments_name_the_cause(rng, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ft.track_signal(rng.normal(size=1000), **options)
