"""Line by line: error and slips beside best-tuned Kasai and the paper's model; and calibration."""

import numpy as np

import freqtrack as ft
import report
import rivals
import scenes
from scenes import Scene

METHODS = ("best-tuned Kasai", "the paper's model", "freqtrack")
SWEEPS = {
    "SNR (dB)": ("snr_db", (-6, -3, 0, 3, 6, 10, 20)),
    "pulses": ("pulses", (2, 3, 4, 6, 8, 12, 16)),
    "width (cycles per pulse)": ("width", (0, 0.04, 0.08, 0.12, 0.16, 0.2, 0.24)),
}


def scores(scene: Scene) -> list[np.ndarray]:
    choices = ({"echo": "cisoid", "prior": "walk"}, {})
    tracks = (ft.track(scene.iq, valid=scene.valid, **choice).frequency for choice in choices)
    return [rivals.best_on_lines(scene), *(scene.score(track, by_line=True) for track in tracks)]


def draw_sweeps() -> None:
    picture = report.figure(11, 6)
    columns = picture.subplots(2, 3, sharex="col").T
    for (errors, slips), (label, (name, values)) in zip(columns, SWEEPS.items(), strict=True):
        usual = {"snr_db": 3, "pulses": 4, "width": 0.08}
        found = np.array(
            [scores(scenes.simulated(scenes.flow(), **usual | {name: v})) for v in values]
        )
        errors.semilogy(values, found[..., 1], ".-", label=METHODS)
        slips.plot(values, found[..., 0], ".-")
        slips.set(xlabel=label, yscale="symlog", ylim=(-0.1, 100))
    columns[0, 0].set_ylabel("RMS error (cycles per pulse)")
    columns[0, 1].set_ylabel("gates in a wrong fold (%)")
    columns[0, 0].legend()
    report.save(picture, "lines")


def hard_scenes() -> dict[str, Scene]:
    broad = {"snr_db": 12, "width": 0.18, "oversampling": 5}
    return {
        "broad, oversampled, smooth flow": scenes.simulated(scenes.flow(100, 400), **broad),
        "broad, oversampled, random walk": scenes.simulated(scenes.walk(4e-4), **broad),
        "0 dB, random walk": scenes.simulated(scenes.walk(1e-3), snr_db=0, width=0.08, pulses=8),
        "patchy sweep near 0 dB": scenes.patchy_sweep(),
    }


def calibrate(cases: dict[str, Scene]) -> None:
    picture = report.figure(6.5, 5.5)
    ax = picture.subplots()
    rows = []
    for name, scene in cases.items():
        first = np.arange(scene.valid.shape[1]) == scene.valid.argmax(1)[:, None]
        anchor = np.where(first, scene.truth, np.nan)
        result = ft.track(scene.iq, valid=scene.valid, anchor=anchor, uncertainty=True)
        error = (result.frequency - scene.truth)[scene.valid]
        claimed, wrong = result.wrong_fold_probability[scene.valid], abs(error) >= 0.5
        covered = np.mean(abs(error - error.round()) < 1.96 * result.std[scene.valid])
        shares = (covered, claimed.mean(), wrong.mean())
        rows.append([name, *(f"{100 * share:.1f} %" for share in shares)])
        bins = np.digitize(claimed, (0.02, 0.1, 0.2, 0.35, 0.5, 0.65))
        full = [bins == k for k in range(7) if np.sum(bins == k) > 500]
        if len(full) > 2:
            ax.plot(
                [claimed[b].mean() for b in full], [wrong[b].mean() for b in full], "o-", label=name
            )
    report.table(
        "Calibration", ["scene", "inside the 95 % interval", "wrong folds claimed", "found"], rows
    )
    ax.axline((0, 0), slope=1, color="0.6", linestyle="--")
    ax.set(xlabel="wrong_fold_probability", ylabel="share in a wrong fold")
    ax.legend()
    report.save(picture, "calibration")


def main() -> None:
    cases = scenes.measured() | hard_scenes()
    rows = ([name, *map(scenes.show, scores(scene))] for name, scene in cases.items())
    report.table("RMS error, and wrong folds", ["scene", *METHODS], rows)
    draw_sweeps()
    weak = {
        "-5 dB, random walk": scenes.simulated(scenes.walk(3e-3, 400), snr_db=-5),
        "-5 dB, smooth flow": scenes.simulated(scenes.flow(400), snr_db=-5, width=0.05),
    }
    calibrate(cases | weak)


if __name__ == "__main__":
    main()
