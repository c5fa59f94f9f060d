"""The paper's two tables and its four figures, on simulated data."""

import functools
from collections.abc import Iterator

import numpy as np

import freqtrack as ft
import report

GRID = ft.Interval(-2.5, 2.5, 128)
TRUTH = 2 * np.sin(np.linspace(0, np.pi, 128)) ** 2
IQ = np.sqrt(0.2) * ft.simulate(TRUTH, snr_db=10).iq  # r_a = 2 and r_b = 0.2.
NAMES = ("r_a", "r_b", "r_nu")


def logarithms(model: ft.Fit | ft.FitStep) -> np.ndarray:
    return np.log10([model.echo.signal_power, model.echo.noise_power, model.prior.variance])


def fits() -> Iterator[tuple[str, ft.Fit, float]]:
    directions = ("gradient", "vignes", "bisector", "polak-ribiere")
    ways = [(method, search) for method in directions for search in ("dichotomy", "quadratic")]
    for method, search in [*ways, ("coordinate", None), ("quasi-newton", None)]:
        options = {"method": method, "line_search": search, "start": ft.empirical_start(IQ)}
        run = functools.partial(ft.fit, IQ, echo="cisoid", prior="walk", grid=GRID, **options)
        yield ", ".join(filter(None, (method, search))), run(), report.least_seconds(run)[0]


def draw_data() -> None:
    picture = report.figure(8, 5)
    axes = picture.subplots(3, sharex=True)
    for ax, part, name in zip(axes, (IQ.real, IQ.imag), ("real", "imaginary"), strict=False):
        ax.imshow(part.T, "gray", aspect="auto")
        ax.set(ylabel="pulse", title=f"{name} part")
    axes[2].plot(TRUTH)
    axes[2].set(xlabel="gate", ylabel="cycles per pulse", title="true frequency")
    report.save(picture, "paper_data")


def draw_criteria(fit: ft.Fit, track: np.ndarray, gate: int = 50) -> None:
    nu = np.linspace(-1, 4, 1000)
    data = -(abs(np.exp(-2j * np.pi * np.outer(nu, np.arange(4))) @ IQ[gate]) ** 2) / 4
    prior = (nu - track[gate - 1]) ** 2 + (nu - track[gate + 1]) ** 2
    signal, noise = fit.echo.signal_power, fit.echo.noise_power
    weight = noise * (4 * signal + noise) / (8 * signal * fit.prior.variance)
    picture = report.figure(8, 5)
    curves = {"CLML": data, "CLP": prior, "CLPL": data + weight * prior}
    for ax, (name, curve) in zip(picture.subplots(3, sharex=True), curves.items(), strict=True):
        ax.plot(nu, curve)
        ax.set_ylabel(name)
    ax.set(
        xlabel=f"frequency at gate {gate} (cycles per pulse)",
        ylim=(curve.min() - 3, curve.min() + 300),
    )
    report.save(picture, "paper_criteria")


def draw_contours(best: ft.Fit, paths: dict[str, ft.Fit]) -> None:
    def excess(point: np.ndarray) -> float:
        r = 10**point
        found = ft.likelihood(IQ, echo=ft.Cisoid(*r[:2]), prior=ft.Walk(r[2]), grid=GRID)
        return found.neg_log - best.neg_log_likelihood

    centre, offsets, unit = logarithms(best), np.linspace(-0.6, 0.6, 25), np.eye(3)
    picture = report.figure(11, 3.8)
    for ax, (x, y) in zip(picture.subplots(1, 3), ((2, 1), (2, 0), (1, 0)), strict=True):
        heights = [[excess(centre + a * unit[x] + b * unit[y]) for a in offsets] for b in offsets]
        levels = 2.0 ** np.arange(-1, 9)
        ax.contour(centre[x] + offsets, centre[y] + offsets, heights, levels, colors="0.7")
        for name, fit in paths.items():
            points = np.array([logarithms(step) for step in fit.path])
            ax.plot(points[:, x], points[:, y], ".-", label=name)
        ax.plot(centre[x], centre[y], "k*", label="minimum")
        ax.set(xlabel=f"log10 {NAMES[x]}", ylabel=f"log10 {NAMES[y]}")
    ax.legend(fontsize="small")
    report.save(picture, "paper_contours")


def draw_estimates(estimates: dict[str, np.ndarray]) -> None:
    picture = report.figure(8, 7)
    for ax, (name, values) in zip(picture.subplots(4, sharex=True), estimates.items(), strict=True):
        ax.plot(TRUTH, "0.6", values, "C3")
        ax.set(title=name, ylabel="cycles per pulse")
    ax.set_xlabel("gate")
    report.save(picture, "paper_estimates")


def main() -> None:
    results = list(fits())
    report.table(
        "Descents",
        ["method", "minimum", *(f"log10 {name}" for name in NAMES), "gradients / calls", "ms"],
        (
            [
                name,
                f"{fit.neg_log_likelihood:.3f}",
                *(f"{value:.3f}" for value in logarithms(fit)),
                f"{fit.gradient_calls} / {fit.function_calls}",
                f"{1e3 * seconds:.0f}",
            ]
            for name, fit, seconds in results
        ),
    )
    by_name = {name: fit for name, fit, _ in results}
    best = by_name["quasi-newton"]
    stages = {
        "Viterbi": None,
        "Viterbi, then gradient": "gradient",
        "Viterbi, then Newton": "newton",
    }
    runs = [
        functools.partial(ft.track, IQ, echo=best.echo, prior=best.prior, grid=GRID, refine=refine)
        for refine in stages.values()
    ]
    tracks = [run().frequency for run in runs]
    rows = zip(stages, tracks, report.least_seconds(*runs, rounds=50), strict=True)
    report.table(
        "Frequency estimates",
        ["method", "RMS error", "ms"],
        (
            [name, f"{np.sqrt(np.mean((track - TRUTH) ** 2)):.4f}", f"{1e3 * t:.2f}"]
            for name, track, t in rows
        ),
    )
    draw_data()
    draw_criteria(best, tracks[2])
    draw_contours(
        best,
        {n: by_name[n] for n in ("coordinate", "gradient, dichotomy", "polak-ribiere, quadratic")},
    )
    peak = ft.periodogram_peak(IQ)
    titles = ("periodogram peak", "the same, unwrapped", "Viterbi", "Viterbi, then Newton")
    draw_estimates(
        dict(zip(titles, (peak, np.unwrap(peak, period=1), tracks[0], tracks[2]), strict=True))
    )


if __name__ == "__main__":
    main()
