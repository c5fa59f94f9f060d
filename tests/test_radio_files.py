"""The files of receivers and sound cards, and the command on them."""

import struct

import h5py
import numpy as np
import pytest
from scipy.io import wavfile

import freqtrack as ft
from carriers import tone
from freqtrack._cli import picture
from freqtrack._cli.main import main
from helpers import noise

SAMPLES = np.round(8000 * tone(np.full(512 * 40, 0.02))).astype("c8")


def tracked(tmp_path, path, *options):
    assert main(["track", str(path), "-o", str(tmp_path / "out.npz"), *options]) == 0
    return ft.io.read_result(tmp_path / "out.npz").track


@pytest.mark.parametrize(("dtype", "zero"), [("i2", 0), ("u1", 128), ("f4", 0)])
def test_mono_audio(tmp_path, dtype, zero):
    wavfile.write(tmp_path / "a.wav", 8000, (zero + SAMPLES.real / 80).astype(dtype))
    assert abs(ft.io.read(tmp_path / "a.wav").iq - SAMPLES.real / 80).max() < 1.001
    result = tracked(
        tmp_path, tmp_path / "a.wav", "--band", "100,200", "--plot", str(tmp_path / "a.png")
    )
    np.testing.assert_allclose(result.hertz, 160, atol=0.01)


def test_one_channel_of_stereo_and_each_of_many(tmp_path, rng):
    hiss = 100 * rng.normal(size=SAMPLES.size)
    wavfile.write(tmp_path / "a.wav", 8000, np.stack([hiss, SAMPLES.real], 1).astype("i2"))
    np.testing.assert_allclose(
        tracked(tmp_path, tmp_path / "a.wav", "--variable", "right").hertz, 160, atol=0.01
    )
    wavfile.write(tmp_path / "a.wav", 8000, np.stack([hiss, hiss, SAMPLES.real], 1).astype("i2"))
    result = tracked(tmp_path, tmp_path / "a.wav", "--uncertainty")
    np.testing.assert_allclose(result.hertz[2], 160, atol=0.01)
    assert picture._clearest_channel(result, 1) == (2,)


def test_a_lone_real_vector_is_a_signal(tmp_path):
    np.savez(tmp_path / "a.npz", audio=SAMPLES.real, fs=8000)
    np.testing.assert_allclose(tracked(tmp_path, tmp_path / "a.npz").hertz, 160, atol=0.01)
    np.savez(tmp_path / "a.npz", audio=SAMPLES.real, time=np.arange(SAMPLES.size))
    with pytest.raises(ValueError, match="if one is audio"):
        ft.io.read(tmp_path / "a.npz")
    assert ft.io.read(tmp_path / "a.npz", variable="audio").iq.dtype == "f4"


def save_kiwi(path, packets, rate=12001.135, start=604_799.5, spare=b""):
    body = b"WAVEfmt " + struct.pack("<IHHIIHH", 16, 1, 2, 12000, 48000, 4, 16)
    for i in packets:
        seconds, fraction = divmod((start + i * 512 / rate) % 604_800 if start and i else 0, 1)
        body += b"kiwi" + struct.pack("<IBBII", 10, 0, 0, int(seconds), int(fraction * 1e9))
        body += b"data\0\x08\0\0" + SAMPLES[512 * i :][:512].view("f4").astype("<i2").tobytes()
    path.write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body + spare)


def test_kiwi_packets_too_short_for_a_sample_are_refused(tmp_path):
    path = tmp_path / "empty.wav"
    save_kiwi(path, [], spare=struct.pack("<4sI10x4sI2x", b"kiwi", 10, b"data", 2))
    with pytest.raises(ValueError, match="hold no samples"):
        ft.io.read(path)


def test_kiwi_packets_give_the_true_rate_and_the_gaps(tmp_path):
    path = tmp_path / "20240101T120000Z_77500_site_iq.wav"
    save_kiwi(path, [i for i in range(40) if i not in (20, 21)])
    found, expected = ft.io.read(path), SAMPLES.copy()
    expected[20 * 512 : 22 * 512] = np.nan
    np.testing.assert_array_equal(found.iq, expected)
    assert found.sample_rate == pytest.approx(12001.135, abs=0.001)
    assert found.center_frequency == 77_500
    save_kiwi(path, range(40), start=0, spare=b"kiwi\x0a\0")  # No fix, and stopped in mid-packet.
    found = ft.io.read(path)
    np.testing.assert_array_equal(found.iq, SAMPLES)
    assert found.sample_rate == 12_000
    assert "not finished" in " ".join(found.notes)
    save_kiwi(path, range(4), spare=bytes(20_000))
    with pytest.raises(ValueError, match="packets end"):
        ft.io.read(path)


def test_a_gqrx_name_gives_the_rate_and_the_tuning(tmp_path):
    path = tmp_path / "gqrx_20240101_120000_437000000_48000_fc.raw"
    SAMPLES.tofile(path)
    found = ft.io.read(path)
    np.testing.assert_array_equal(found.iq, SAMPLES)
    assert (found.sample_rate, found.center_frequency, found.one_way) == (48e3, 437e6, True)


def save_digital_rf(path, samples, index):
    pairs = np.zeros(samples.shape, [("r", "<i2"), ("i", "<i2")])
    pairs["r"], pairs["i"] = (
        np.nan_to_num(part, nan=-32768) for part in (samples.real, samples.imag)
    )
    path.parent.mkdir(exist_ok=True, parents=True)
    with h5py.File(path, "w") as file:
        file["rf_data"], file["rf_data_index"] = pairs, np.array(index, "u8")
        rate = {"sample_rate_numerator": [25_000], "sample_rate_denominator": [3]}
        file["rf_data"].attrs.update(rate, num_subchannels=[samples.shape[1]], is_complex=[1])


def test_a_digital_rf_channel_with_gaps_and_subchannels(tmp_path, rng):
    both = np.stack([np.round(50 * noise(rng, SAMPLES.size)), SAMPLES], 1)
    both[:10] = complex(np.nan, np.nan)
    folder, start = tmp_path / "ch0", 10**13
    runs = np.concatenate([both[:5000], both[6000:9000]])
    save_digital_rf(folder / "a" / "rf@999.000.h5", runs, [[start, 0], [start + 6000, 5000]])
    save_digital_rf(folder / "b" / "rf@1000.000.h5", both[9000:], [[start + 9000, 0]])
    h5py.File(folder / "drf_properties.h5", "w").close()
    both[5000:6000] = np.nan
    found = ft.io.read(folder)
    np.testing.assert_array_equal(found.iq, both)
    assert found.sample_rate == pytest.approx(25_000 / 3)
    for path in (folder / "drf_properties.h5", folder / "b" / "rf@1000.000.h5"):
        assert np.nanmax(abs(tracked(tmp_path, path).hertz[1] - 500 / 3)) < 0.01


def test_a_band_in_hertz_needs_the_rate(tmp_path, capsys):
    np.save(tmp_path / "a.npy", SAMPLES)
    assert (
        main(["track", str(tmp_path / "a.npy"), "--band", "300,900", "-o", str(tmp_path / "b.npz")])
        == 1
    )
    assert "--sample-rate" in capsys.readouterr().err


def test_a_terminal_gets_a_bar_for_each_pass(tmp_path, monkeypatch):
    shown = []
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    monkeypatch.setattr("tqdm.tqdm.set_description", lambda _, text, **__: shown.append(text))
    np.save(tmp_path / "a.npy", SAMPLES)
    tracked(tmp_path, tmp_path / "a.npy")
    assert {"blocks of 16", "blocks of 1024"} <= set(shown)


def test_the_picture_is_zoomed_to_the_track(rng):
    x = tone(np.linspace(0.2, 0.21, 100_000)) + noise(rng, 100_000)
    axes = ft.plot.spectrogram(ft.track_signal(x, sample_rate=1000), x)
    low, high = axes.get_ylim()
    assert 180 < low < 200 < 210 < high < 230
    axes.figure.clear()
