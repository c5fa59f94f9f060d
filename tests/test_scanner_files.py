"""One phantom in each of the ways that scanners and toolboxes save it, through the command."""

import csv
import itertools

import h5py
import hdf5plugin
import numpy as np
import pytest
import pyuff_ustb as uff
import scipy.io
import scipy.signal
from PIL import Image

import freqtrack as ft
import phantoms
from freqtrack._cli.main import main

PRF, CENTRE, SPEED = 5e3, 5e6, 1540.0
WAVELENGTH = SPEED / CENTRE
PROBE = phantoms.Probe(lines=36, gates=96)
PLACES = ft.gate_positions(
    36, 96, gate_spacing=WAVELENGTH / 2, line_spacing=WAVELENGTH, start_depth=0.01
)
X, Z = PLACES[..., 0], PLACES[..., 1]
MUST = {"fs": 20e6, "fc": CENTRE, "c": SPEED, "PRF": PRF, "pitch": 3e-4, "Nelements": 36}


def vessel(speed=1.8, angle=60, seed=0):
    field = phantoms.vessel(phantoms.curve(PROBE.size / 2, angle), 9, speed)
    return phantoms.scan(np.random.default_rng(seed), PROBE, field)


PHANTOM = vessel()
IQ = PHANTOM.iq
# Beamforming by pixel leaves the carrier in, here at a rate that does not hide it.
FINE = scipy.signal.resample(IQ, 384, axis=1) * np.exp(0.5j * np.pi * np.arange(384))[:, None]
RF = FINE.real


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_same_flow(words, capsys, turn=(0, 1), area=True):
    assert main(f"track {words} -o out.npz --uncertainty --vessels out.csv".split()) == 0
    said = capsys.readouterr()
    assert not said.err
    result = ft.io.read_result("out.npz")
    error = PHANTOM.error(result.velocity.transpose(turn) / (PRF * WAVELENGTH / 2))[PHANTOM.lumen]
    assert np.median(error) < 0.025
    assert np.mean(error > 0.5) < 0.01
    with open("out.csv") as file:
        row = next(csv.DictReader(file))
    peak = np.nanmax(abs(PHANTOM.truth)) * PRF * WAVELENGTH / 2
    assert abs(float(row["peak"])) == pytest.approx(peak, rel=0.06)
    if area:
        lumen = PHANTOM.lumen.sum() * (1e3 * WAVELENGTH) ** 2 / 2
        assert float(row["area"]) == pytest.approx(lumen, rel=0.12)
    return said.out


def refusal(words, capsys):
    assert main(f"track {words} -o out.npz".split()) == 1
    return capsys.readouterr().err


def test_rf_with_its_settings(capsys):
    np.savez("rf.npz", rf=RF.astype("i2"), fs=20e6, fc=CENTRE, prf=PRF, dx=WAVELENGTH)
    assert "384 samples give 96 gates" in assert_same_flow("rf.npz", capsys)


@pytest.mark.parametrize("order", [(1, 0, 2), (2, 0, 1), (2, 1, 0)])
def test_bare_rf_in_any_order(capsys, order):
    np.save("rf.npy", RF.transpose(order))
    assert "--sample-rate, --center-frequency" in refusal("rf.npy", capsys)
    turn = (0, 1) if order.index(0) < order.index(1) else (1, 0)
    words = "rf.npy --sample-rate 20e6 --center-frequency 5e6 --prf 5e3"
    assert_same_flow(words, capsys, turn, area=False)
    arranged = ft.io.read("rf.npy", sample_rate=20e6, center_frequency=CENTRE).arranged()
    assert arranged.shape == IQ.shape


def test_raw_rf(capsys):
    RF.astype("i2").tofile("rf.bin")
    layout = "--dtype int16 --shape 36,384,8 --sample-rate 20e6 --center-frequency 5e6"
    assert_same_flow(f"rf.bin {layout} --prf 5e3 --line-spacing {WAVELENGTH}", capsys)


def test_a_real_array_with_no_carrier_is_refused(capsys):
    np.savez("grey.npz", picture=np.cumsum(np.cumsum(abs(IQ), 0), 1), fs=20e6, fc=CENTRE)
    assert "no carrier" in refusal("grey.npz", capsys)


def test_channel_data_is_refused_with_the_tools_that_beamform_it(capsys):
    scipy.io.savemat("channels.mat", {"RF": RF.transpose(1, 0, 2), "param": MUST})
    assert "PyMUST" in refusal("channels.mat", capsys)
    assert_same_flow("channels.mat --line-axis 1", capsys, (1, 0), area=False)


@pytest.mark.parametrize("grid", [{}, {"x": X.T, "z": Z.T}, {"xi": X[:, 0], "zi": Z[0]}])
def test_must(capsys, grid):
    scipy.io.savemat("must.mat", {"IQb": IQ.transpose(1, 0, 2), "param": MUST, **grid})
    said = assert_same_flow("must.mat", capsys, (1, 0), area=bool(grid))
    assert ("0.154 mm apart" in said) == bool(grid)
    assert ("mm apart" in said) == bool(grid)


@pytest.mark.parametrize("angle", [60, -60])
@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_unnamed_axes_are_found_in_any_order(order, angle):
    iq = vessel(angle=angle).iq
    np.save("scan.npy", iq.transpose(order))
    np.testing.assert_array_equal(ft.io.read("scan.npy").arranged(), iq)


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (2, 1, 3, 0), (0, 3, 2, 1)])
def test_a_loops_frames_are_told_from_its_pulses(order):
    loop = np.stack([np.roll(IQ, 17 * shift, 1) * (1 + shift % 3) for shift in range(9)])
    np.save("loop.npy", loop.transpose(order))
    np.testing.assert_array_equal(ft.io.read("loop.npy").arranged(), loop)


@pytest.mark.parametrize("angle", [60, -60])
def test_the_warning_names_the_axes_or_the_sign_whichever_explains_it(angle, recwarn):
    iq = vessel(angle=angle).iq
    ft.track_field(iq.transpose(1, 0, 2))
    assert all("gate_axis=0" in str(w.message) and "conj" not in str(w.message) for w in recwarn)
    with pytest.warns(ft.TrackWarning, match="conjugated"):
        ft.track_field(iq.conj())


def write_uff(data, scan=None, **fields):
    scan = scan or uff.LinearScan(x_axis=X[:, 0], z_axis=Z[0])
    pulse = uff.Pulse(center_frequency=CENTRE)
    whole = uff.BeamformedData(scan=scan, data=data, pulse=pulse, **fields)
    whole.write("scan.uff", "b_data", ignore_missing_compulsory_fields=True)


@pytest.mark.parametrize("shape", [(-1, 1, 1, 8), (-1, 1, 8), (-1, 1, 8, 1)])
def test_uff_from_pyuff(capsys, shape):
    write_uff(IQ.reshape(shape))
    assert_same_flow("scan.uff --prf 5e3", capsys)


def test_uff_of_rf_in_matlabs_order_of_axes(capsys):
    depths = Z[0, 0] + np.arange(384) * WAVELENGTH / 8
    write_uff(
        RF.reshape(-1, 1, 1, 8).T, uff.LinearScan(x_axis=X[:, 0], z_axis=depths), frame_rate=5000
    )
    assert_same_flow("scan.uff", capsys)


def test_uff_of_listed_pixels_and_of_waves_that_are_not_yet_summed(capsys):
    waves = [
        uff.Wave(source=uff.Point(distance=np.inf, azimuth=a, elevation=0.0)) for a in (-0.1, 0.1)
    ]
    halves = np.stack([IQ + 1e3 * IQ[::-1], -1e3 * IQ[::-1]], 2).astype(complex).swapaxes(0, 1)
    scan = uff.Scan(x=X.T.ravel(), y=0 * X.ravel(), z=Z.T.ravel())
    write_uff(halves.reshape(-1, 1, 2, 8), scan, sequence=waves)
    assert "summed" in assert_same_flow("scan.uff --prf 5e3", capsys, (1, 0))


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 0, 2)])
def test_a_uff_sector_in_either_order_of_pixels(order):
    origin = uff.Point(distance=0.0, azimuth=0.0, elevation=0.0)
    angles = np.radians(np.linspace(-20, 20, 36))
    scan = uff.SectorScan(azimuth_axis=angles, depth_axis=Z[0], origin=origin)
    write_uff(IQ.transpose(order).reshape(-1, 1, 1, 8), scan)
    recording = ft.io.read("scan.uff")
    np.testing.assert_array_equal(recording.arranged(), IQ)
    sector = ft.gate_positions(36, 96, gate_spacing=WAVELENGTH / 2, start_depth=0.01, sector=40)
    np.testing.assert_allclose(recording.positions, sector, atol=1e-9)


def test_a_uff_loop_and_uff_channels(capsys):
    write_uff(np.stack([IQ, 2 * IQ, 3 * IQ], -1).reshape(-1, 1, 8, 3), frame_rate=20)
    recording = ft.io.read("scan.uff")
    np.testing.assert_array_equal(recording.arranged(), [IQ, 2 * IQ, 3 * IQ])
    assert (recording.frame_rate, recording.prf) == (20, None)
    channels = uff.ChannelData(data=RF, initial_time=0.0, sequence=uff.Wave(sound_speed=SPEED))
    channels.write("channels.uff", "channel_data", ignore_missing_compulsory_fields=True)
    assert "USTB" in refusal("channels.uff", capsys)


def write_zea(values, waits, track="tracks/track_0/", name="beamformed_data/values"):
    """As zea 0.1.8 writes it, with two transmits a frame."""
    hdf5plugin.register("blosc", force=True)
    with h5py.File("scan.hdf5", "w") as file:
        blosc = hdf5plugin.Blosc("zstd", 7, hdf5plugin.Blosc.BITSHUFFLE)
        file.create_dataset(f"{track}data/{name}", data=values.astype("f4"), **blosc)
        if name == "beamformed_data/values":
            grid = np.stack([X.T, 0 * X.T, Z.T], -1)
            file[f"{track}data/beamformed_data/coordinates"] = grid.astype("f4")
        scan = {"center_frequency": CENTRE / 2, "demodulation_frequency": CENTRE}
        scan |= {"sampling_frequency": 20e6, "sound_speed": SPEED, "t0_delays": np.zeros((2, 36))}
        for key, value in (scan | {"time_to_next_transmit": waits}).items():
            file[f"{track}scan/{key}"] = np.float32(value)


def pairs(iq):
    return np.stack([iq.real.T, iq.imag.T], -1)


def test_zea(capsys):
    write_zea(pairs(IQ), np.full((8, 2), 1e-4))
    assert_same_flow("scan.hdf5", capsys, (1, 0))


def test_zea_before_it_had_tracks_and_grids(capsys):
    write_zea(pairs(IQ), np.full(15, 1e-4), "", "beamformed_data")
    assert_same_flow("scan.hdf5", capsys, (1, 0), area=False)


def test_zeas_pauses_part_a_loop_and_its_channels_are_refused(capsys):
    waits = np.full((3, 16), 1e-4)
    waits[:, -1] = 0.05 - 15e-4
    write_zea(np.concatenate([pairs(k * IQ) for k in (1, 2, 3)]), waits.reshape(24, 2))
    recording = ft.io.read("scan.hdf5")
    np.testing.assert_array_equal(recording.arranged(), [IQ, 2 * IQ, 3 * IQ])
    assert (recording.prf, recording.frame_rate) == pytest.approx((PRF, 20))
    write_zea(np.ones((8, 2, 96, 36, 2)), np.full((8, 2), 1e-4), name="raw_data")
    assert "not beamformed" in refusal("scan.hdf5", capsys)


@pytest.fixture
def loop():
    np.save("loop.npy", [vessel(speed, seed=1).iq for speed in (0.5, 1.2, 2)])


@pytest.mark.usefixtures("loop")
def test_a_film_has_every_frame_and_one_colour_scale(capsys):
    geometry = "--gate-spacing 3e-4 --sector 50 --start-depth 0.02 --frame-rate 20"
    assert main(f"track loop.npy --plot loop.gif --vessels {geometry}".split()) == 0
    assert "area (mm2)" in capsys.readouterr().out
    with Image.open("loop.gif") as film:
        assert (film.n_frames, film.info["duration"]) == (3, 50)
        brightest = []
        for i in range(3):
            film.seek(i)
            red, green, blue = np.asarray(film.convert("RGB"), int)[:400, :400].T
            brightest.append(np.max(green, where=abs(red - blue) > 80, initial=0))
    assert brightest[0] < brightest[2] / 2


@pytest.mark.usefixtures("loop")
def test_a_loop_as_mp4_and_as_a_still_picture(tmp_path):
    assert main(["track", "loop.npy", "--plot", "loop.mp4"]) == 0
    assert (tmp_path / "loop.mp4").read_bytes()[4:8] == b"ftyp"
    geometry = "--steer 20 --gate-spacing 2e-4 --line-spacing 3e-4"
    assert main(f"track loop.npy --mode field --plot a.svg {geometry}".split()) == 0
    assert all(text in (tmp_path / "a.svg").read_text() for text in ("across (mm)", "peak"))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--plot a.gif", "a film needs one loop"),
        ("--sector 40", "--gate-spacing"),
        ("--vessels a.txt", "end its name in .csv"),
        ("--vessels out.npz", "its own name"),
    ],
)
def test_what_cannot_be_made_is_refused_before_the_work(capsys, options, words):
    np.save("scan.npy", IQ)
    assert words in refusal(f"scan.npy {options}", capsys)
