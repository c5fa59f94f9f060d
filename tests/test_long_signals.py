"""The block, depth by time, anchors with units, and the spectrogram."""

import numpy as np
import pytest

import freqtrack as ft
from freqtrack._cli.main import main
from helpers import noise, rms


def carrier(rng, truth, amplitude):
    return amplitude * np.exp(2j * np.pi * np.cumsum(truth, -1)) + noise(rng, *np.shape(truth))


def test_the_block_is_long_for_a_faint_carrier_and_short_for_a_quick_swing(rng):
    faint = ft.track_signal(carrier(rng, np.full(60_000, -0.31), 0.25), block="auto")
    assert np.diff(faint.time)[0] >= 128
    assert rms(faint.frequency + 0.31) < 1e-4
    swing = 0.7 * np.sin(np.arange(4000) / 30)
    quick = ft.track_signal(carrier(rng, swing, 6), block="auto")
    assert np.diff(quick.time)[0] <= 8
    assert rms(quick.frequency - np.interp(quick.time + 0.5, np.arange(4000), swing)) < 0.02


def test_a_bad_block_is_refused(rng):
    x = carrier(rng, np.zeros(64), 3)
    for options, message in (
        ({"block": "long"}, "auto"),
        ({"block": "auto", "valid": np.ones(8, bool)}, "each sample"),
        ({"field": True}, "depths"),
    ):
        with pytest.raises(ValueError, match=message):
            ft.track_signal(x, **options)


def test_depths_support_each_other(rng, tmp_path, capsys):
    truth = np.outer(np.linspace(0.8, 1, 12), 0.9 * np.sin(np.linspace(0, 3, 1600)) ** 2)
    x = carrier(rng, truth, 0.8)
    field, single = ft.track_signal(x, field=True), ft.track_signal(x, block=8)
    expected = truth[:, 4::8]
    assert rms(field.frequency - expected) < 0.7 * rms(single.frequency - expected)
    np.save(tmp_path / "a.npy", x)
    files = [str(tmp_path / name) for name in ("a.npy", "b.nc", "c.png")]
    options = ["--mode", "field", "--block", "8", "-o", files[1], "--plot", files[2]]
    assert main(["track", files[0], *options]) == 0
    assert "12 depths" in capsys.readouterr().out
    np.testing.assert_allclose(ft.io.read_result(files[1]).track.frequency, field.frequency)


def test_an_anchor_may_have_a_unit(rng):
    x = carrier(rng, np.full(800, 0.2), 5)
    for anchor, more in (("2.1 kHz", {}), ("110m/s", {"wavelength": 0.1})):
        found = ft.track_signal(x, sample_rate=1000, anchor=anchor, **more)
        np.testing.assert_allclose(found.hertz, 2200, atol=5)
    with pytest.raises(ValueError, match="wavelength"):
        ft.track_signal(x, anchor="3 m/s")


def test_the_command_names_the_block_that_it_chose(rng, tmp_path, capsys):
    np.save(tmp_path / "a.npy", carrier(rng, np.full(8000, 0.1), 1))
    command = ["track", str(tmp_path / "a.npy"), "-o", str(tmp_path / "b.npz")]
    assert main(command) == 0
    assert "8 samples, every 8 (chosen from the data)" in capsys.readouterr().out
    assert main([*command, "--block", "auto", "--sample-rate", "100", "--anchor", "-85Hz"]) == 0
    assert "chosen from the data" in capsys.readouterr().out
    np.testing.assert_allclose(ft.io.read_result(tmp_path / "b.npz").track.hertz, -90, atol=0.5)


@pytest.mark.parametrize(("rate", "label"), [(1, "sample"), (8000, "time (s)")])
def test_the_spectrogram_is_dark_under_the_track(rng, rate, label):
    x = carrier(rng, np.linspace(0, 1.3, 4000), 5)
    axes = ft.plot.spectrogram(ft.track_signal(x, sample_rate=rate), x)
    assert axes.get_xlabel() == label
    image, (left, right, low, high) = axes.images[0].get_array(), axes.images[0].get_extent()
    time, frequency = axes.lines[-1].get_data()
    rows = ((frequency - low) / (high - low) * image.shape[0]).astype(int)
    columns = ((time - left) / (right - left) * image.shape[1]).astype(int)
    assert image[rows, columns.clip(0, image.shape[1] - 1)].mean() > np.ma.median(image) + 20
    axes.figure.clear()


@pytest.mark.parametrize("seed", range(5))
def test_noise_before_a_carrier_does_not_loosen_its_track(seed):
    truth = -0.27 - 0.008 * np.tanh(np.linspace(-3, 3, 16_000))
    signal = carrier(np.random.default_rng(seed), truth, 3 * (np.arange(16_000) > 5000))
    assert ft.track_signal(signal).prior.variance < 1e-11


def test_a_clear_carrier_between_stretches_of_noise_is_not_rounded_to_the_grid(rng):
    truth = 0.2 + 0.04 * np.sin(np.arange(16_000) / 300)
    on = np.arange(16_000) % 2000 < 1200
    signal = carrier(rng, truth, 15 * on)
    result = ft.track_signal(signal, echo=ft.Spread(3000, 5e-4, 1), prior=ft.Walk(2e-5, 0.13))
    assert rms((result.frequency - truth[4::8])[on[::8]]) < 0.002
