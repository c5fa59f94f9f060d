"""Whole frames, beside Kasai followed by Py-ART's or scikit-image's unwrapping."""

from collections.abc import Iterator

import numpy as np

import freqtrack as ft
import report
import rivals
import scenes


def rows(cases: dict[str, scenes.Scene]) -> Iterator[list[str]]:
    for name, scene in cases.items():
        theirs = [
            rivals.best_on_field(scene, f) for f in (rivals.with_pyart, rivals.with_scikit_image)
        ]
        ours = ft.track_field(
            scene.iq, valid=scene.valid, wrap_lines=scene.full_turn, uncertainty=True
        )
        error = scene.error(ours.frequency, by_line=False)
        covered = np.mean(abs(error - error.round()) < 1.96 * ours.std[scene.valid])
        found = [*theirs, scene.score(ours.frequency, by_line=False)]
        yield [name, *map(scenes.show, found), f"{100 * covered:.0f} %"]


def draw(scene: scenes.Scene, name: str) -> None:
    result = ft.track_field(
        scene.iq, valid=scene.valid, wrap_lines=scene.full_turn, anchor=scene.truth
    )
    picture = report.figure(11, 4.4)
    axes = [picture.add_subplot(1, 2, i, polar=scene.full_turn) for i in (1, 2)]
    ft.plot.before_after(result, scene.iq, polar=scene.full_turn, axes=axes)
    report.save(picture, name)


def stenosis() -> scenes.Scene:
    """A vessel whose flow reaches 3.4 times Nyquist where it narrows."""
    along, depth = np.linspace(-1, 1, 160)[:, None], np.linspace(-1, 1, 200)
    radius = 0.75 - 0.3 * np.exp(-((along / 0.35) ** 2))
    profile = 1 - ((depth - 0.15 * along) / radius) ** 2
    return scenes.simulated(
        np.clip(profile, 0, None) * 0.77 / radius, profile > 0, snr_db=6, width=0.08
    )


def main() -> None:
    own = {"patchy sweep near 0 dB": scenes.patchy_sweep(), "stenosis": stenosis()}
    header = [
        "scene",
        "Kasai, Py-ART",
        "Kasai, scikit-image",
        "freqtrack",
        "inside its 95 % interval",
    ]
    report.table("RMS error, and wrong folds", header, rows(scenes.measured() | own))
    draw(own["patchy sweep near 0 dB"], "sweep")
    draw(own["stenosis"], "stenosis")


if __name__ == "__main__":
    main()
