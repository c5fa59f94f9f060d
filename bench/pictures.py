"""The manual's pictures. Measured recordings go in as their makers saved them, with no mask."""

from dataclasses import replace

import numpy as np

import freqtrack as ft
import phantoms
import report
import scenes
from freqtrack._radar.picture import draw_sweep


def carotid() -> None:
    """Only every third pulse is kept, which lowers the PRF and makes the flow alias."""
    path = scenes.DATA / "originals" / "carotid_iq.raw"
    iq = ft.io.read(path, dtype="int16", shape=(104, 352, 12), offset=28).iq[..., ::3]
    picture = report.figure(10, 3.8)
    ft.plot.before_after(ft.track_field(iq, uncertainty=True), iq, axes=picture.subplots(1, 2))
    report.save(picture, "carotid")


def jet() -> None:
    """A physical phantom, whose truth is known."""
    probe = phantoms.Probe(72, 192, gates_per_wavelength=3, pitch=0.6)
    field = phantoms.jet(probe.size / 2, 35, 1.5, 4, 12)
    phantom = phantoms.scan(np.random.default_rng(100), probe, field, pulses=10, turbulence=0.08)
    picture = report.figure(13, 3.8)
    *pair, last = picture.subplots(1, 3)
    track = ft.track_field(phantom.iq, outline=True)
    ft.plot.before_after(track, phantom.iq, axes=pair)
    ft.plot.colour_flow(replace(track, frequency=phantom.truth), phantom.iq, ax=last)
    last.set_title("truth, within that outline")
    report.save(picture, "jet")


def storm() -> None:
    radar = ft.radar.read(scenes.DATA / "originals" / "SUR210819000227.RAWKPJV")
    fields = ft.radar.dealias_fields(radar)
    after = np.ma.masked_where(
        fields["velocity_is_noise"]["data"] == 1, fields["corrected_velocity"]["data"]
    )
    picture = report.figure(1, 1)
    draw_sweep(
        picture, radar, 0, {"measured": radar.fields["velocity"]["data"], "freqtrack": after}
    )
    picture.set_size_inches(10, 4.4)
    report.save(picture, "storm")


def lander() -> None:
    x = np.load(scenes.DATA / "landing.npz")["iq"][:2000]
    picture = report.figure(9, 3.8)
    track = ft.track_signal(x, block="auto", sample_rate=20)
    ft.plot.spectrogram(track, x, ax=picture.subplots())
    report.save(picture, "lander")


def car() -> None:
    recording = ft.io.read(scenes.DATA / "originals" / "cw_radar_car.wav")
    picture = report.figure(9, 3.8)
    rate = recording.sample_rate
    track = ft.track_signal(recording.iq, sample_rate=rate, band=(100, 2500), uncertainty=True)
    ft.plot.spectrogram(track, recording.iq, ax=picture.subplots())
    report.save(picture, "car")


def method() -> None:
    iq, truth = ft.simulate(gates=96, pulses=6, snr_db=6, width=0.03)
    result = ft.track(iq, uncertainty=True)
    picture = report.figure(10, 3.6)
    left, right = picture.subplots(1, 2, sharey=True)
    for fold in range(-1, 3):
        left.plot(ft.kasai(iq) + fold, ".", color="C0" if fold == 0 else "0.7", markersize=4)
    left.set(xlabel="gate", ylabel="cycles per pulse", title="each gate alone, and its aliases")
    ft.plot.profile(result, iq, ax=right)
    right.plot(truth, "k:", label="truth")
    right.set(ylabel="", title="all the gates together")
    right.legend(loc="upper right")
    report.save(picture, "method")


if __name__ == "__main__":
    for draw in (carotid, jet, storm, lander, car, method):
        draw()
