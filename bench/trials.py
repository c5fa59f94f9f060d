"""The scoreboard's scenes: each is a call of freqtrack, its truth, and the textbook's answer."""

import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import ndimage

import anatomy
import carriers
import families
import folds
import line_scenes
import phantoms
import radar
import raw
import rivals
import scenes
from scenes import Scene

RECORDING_FOLD = 2e-3  # Cycles per sample.


@dataclass(frozen=True)
class Trial:
    """Frequencies are in folds, and NaN in `truth` where a gate is not scored."""

    call: str
    samples: np.ndarray
    truth: np.ndarray
    textbook: np.ndarray  # NaN where it shows nothing.
    options: dict[str, Any] = field(default_factory=dict)
    seen: np.ndarray | None = None  # A second truth, which counts where it is nearer.
    clear: np.ndarray | None = (
        None  # Gates that must show no flow. If given, the outline is scored.
    )
    forgiven: int | tuple[int, ...] | None = None  # The axes that may share one wrong fold.


def colour_flow(iq: np.ndarray) -> np.ndarray:
    """A wall filter, Kasai over 3 by 5 gates, a power threshold, and a slow edge for each region.

    It is handed nothing, so it takes the noise at each depth from the frame's quieter lines.
    """
    left = phantoms.filtered(iq, "polynomial" if iq.shape[-1] <= 20 else "svd")
    power = ndimage.uniform_filter(np.mean(abs(left) ** 2, -1), (3, 5))
    floor = ndimage.grey_opening(np.quantile(power, 0.2, 0), iq.shape[1] // 2, mode="nearest")
    flow = power > 1.8 * floor
    lag_one = ndimage.uniform_filter(np.sum(left[..., 1:] * left[..., :-1].conj(), -1), (3, 5))
    frequency = rivals.with_scikit_image(Scene(iq, power, flow), np.angle(lag_one) / (2 * np.pi))
    labels, count = ndimage.label(flow)
    edge = flow & ~ndimage.binary_erosion(flow, border_value=1)
    for label in range(1, count + 1):
        own = labels == label
        frequency[own] -= np.round(np.median(frequency[own & edge if edge.any() else own]))
    return frequency


def of_phantom(family: Callable[[Generator], phantoms.Phantom], rng: Generator) -> Trial:
    """Half are told the gates' spacing."""
    one = family(rng)
    told = {"gates_per_wavelength": one.gates_per_wavelength} if rng.random() < 0.5 else {}
    return Trial("track_field", one.iq, one.truth, colour_flow(one.iq), told, one.seen, one.clear)


def _truth_of(scene: Scene) -> np.ndarray:
    return np.where(scene.valid, scene.truth, np.nan)


def of_masked(scene: Scene, call: str) -> Trial:
    """Both methods get the mask, and one fold is forgiven."""
    options: dict[str, Any] = {"valid": scene.valid}
    if call == "track":
        return Trial(
            call, scene.iq, _truth_of(scene), rivals.kasai_lines(scene), options, forgiven=1
        )
    textbook = rivals.with_scikit_image(scene, rivals.autocorrelate(scene, (1.5, 1.5)))
    options["wrap_lines"] = scene.full_turn
    return Trial(call, scene.iq, _truth_of(scene), textbook, options, forgiven=(0, 1))


def of_raw(scene: Scene, call: str, *, masked: bool = False, clutter: bool = True) -> Trial:
    """No fold is forgiven. The textbook gets the mask, a wall filter and the best fold."""
    own = (
        replace(scene, iq=scenes.wall_filtered(scene.iq, int(scene.iq.shape[-1] > 4)))
        if clutter
        else scene
    )
    trial = of_masked(own, call)
    textbook = trial.textbook - whole_offset(trial.textbook - trial.truth, trial.forgiven)
    options = {name: value for name, value in trial.options.items() if masked or name != "valid"}
    return Trial(call, scene.iq, trial.truth, textbook, options)


def whole_offset(error: np.ndarray, axes: int | tuple[int, ...] | None) -> np.ndarray | float:
    if axes is None:
        return 0.0
    return np.ma.filled(np.ma.median(np.ma.masked_invalid(error), axes, keepdims=True), 0).round()


def passing_carrier(rng: Generator) -> Trial:
    block, time = int(rng.choice([8, 32, 128])), np.linspace(-1, 1, 32_768)
    frequency = rng.uniform(0.1, 0.9) * (np.tanh(-rng.uniform(2, 6)) - np.tanh(4 * time))
    amplitude = 10 ** (rng.uniform(12, 25) / 20) / np.sqrt(block)
    noise = rng.standard_normal((time.size, 2)) @ [1, 1j] / np.sqrt(2)
    samples = amplitude * np.exp(2j * np.pi * np.cumsum(frequency)) + noise
    spectra = abs(np.fft.fft(samples.reshape(-1, block), 16 * block))
    ridge = np.unwrap(spectra.argmax(1) / (16 * block), period=1)
    truth = frequency.reshape(-1, block).mean(1)
    return Trial("track_signal", samples, truth, ridge, {"block": block}, forgiven=0)


def of_recording(family: Callable[[Generator], carriers.Recording], rng: Generator) -> Trial:
    """At every hundredth sample. A track that is 1e-3 cycles off counts as in a wrong fold."""
    recording = family(rng)
    scored = True if recording.present is None else recording.present
    truth = np.where(scored, recording.frequency, np.nan)[::100] / RECORDING_FOLD
    textbook = truth.copy()
    textbook[np.isfinite(truth)] += carriers.best_ridge(recording) / RECORDING_FOLD
    return Trial("track_signal", recording.samples, truth, textbook)


def refolded_scan(name: str, ratio: float) -> Trial:
    scan = radar.refolded(name, ratio)
    fold = 2 * scan["nyquist"]
    options = {key: scan[key] for key in ("azimuth", "elevation", "range", "nyquist")}
    options["sweep_start"] = scan["sweep_start"][:-1]
    return Trial(
        "dealias", scan["velocity"], scan["truth"] / fold, radar.with_pyart(scan) / fold, options
    )


def _drawn_families() -> Iterator[tuple[str, int, Callable[[Generator], Trial]]]:
    for family in anatomy.FAMILIES:
        yield family.__name__, 12, partial(of_phantom, family)
    yield "passing_carrier", 9, passing_carrier
    for kind in carriers.FAMILIES:
        yield f"{kind.__name__}, recording", 2, partial(of_recording, kind)

    def through(
        make: Callable[..., Trial], draw: folds.Family, rng: Generator, **how: Any
    ) -> Trial:
        return make(draw(rng), **how)

    in_tissue = partial(folds.vessels, tissue=True)
    unanchored: dict[str, tuple[folds.Family, dict[str, bool]]] = {
        "one_band_in_tissue": (in_tissue, {}),
        "one_band_masked": (in_tissue, {"masked": True}),
        "one_band_filtered": (folds.filtered_vessels, {}),
        "one_band_in_noise": (partial(folds.vessels, tissue=False), {"clutter": False}),
        "one_band_with_gain": (lambda rng: raw.simulated_frame(int(rng.integers(2**30))), {}),
        "weather": (partial(folds.weather, ground=False), {"clutter": False}),
        "weather_over_ground": (partial(folds.weather, ground=True), {}),
    }
    for draw in line_scenes.FAMILIES:
        yield (
            f"{draw.__name__}, track",
            12,
            partial(through, of_raw, draw, call="track", clutter=False),
        )
    for call in ("track", "track_field"):
        for draw in families.FAMILIES:
            yield f"{draw.__name__}, {call}", 4, partial(through, of_masked, draw, call=call)
        for name, (draw, how) in unanchored.items():
            yield f"{name}, {call}", 10, partial(through, of_raw, draw, call=call, **how)


def _measured() -> Iterator[tuple[str, str, Callable[[], Trial]]]:
    masked = {
        "carotid": scenes.carotid,
        **{f"disk {n}": partial(scenes.disk, n) for n in (4, 6)},
        **{f"typhoon {n}": partial(scenes.typhoon, n) for n in (0, 300)},
    }
    for call in ("track", "track_field"):
        for name, load in masked.items():
            yield f"measured, {call}", name, lambda load=load, call=call: of_masked(load(), call)
        for n in (1, 2, 3):
            yield (
                f"raw carotid, {call}",
                str(n),
                lambda n=n, call=call: of_raw(scenes.raw_carotid(n), call),
            )
    for name in radar.SCANS:
        for ratio in (1.5, 3):
            yield "refolded scans", f"{name} {ratio}", partial(refolded_scan, name, ratio)


def all_trials(seed: int) -> dict[tuple[str, str], Callable[[], Trial]]:
    """By family and name. They are made only when called, since that takes longer than tracking."""

    def drawn(make: Callable[[Generator], Trial], family: str, number: int) -> Trial:
        return make(np.random.default_rng([zlib.crc32(family.encode()), seed, number]))

    trials: dict[tuple[str, str], Callable[[], Trial]] = {
        (family, f"{seed}.{number}"): partial(drawn, make, family, number)
        for family, count, make in _drawn_families()
        for number in range(count)
    }
    if scenes.DATA.exists():
        trials |= {(family, name): make for family, name, make in _measured()}
    else:
        print(f"No measured recordings in {scenes.DATA}; set FREQTRACK_DATA. They are left out.")
    return trials
