"""One sweep before and after, in km."""

from typing import Any

import numpy as np

from .. import _extras
from .._arguments.samples import Floats
from .names import floats


def _edges(centres: Floats) -> Floats:
    steps = np.diff(centres)
    half = np.median(steps) / 2 if steps.size else 0.5
    return np.concatenate([centres[:1] - half, centres[:-1] + steps / 2, centres[-1:] + half])


def _mesh(radar: Any, rays: slice) -> tuple[Floats, Floats, Any, tuple[str, str]]:
    """The cells' corners, the order of the rays, and the axes' labels."""
    azimuth, elevation = (floats(angle["data"][rays]) for angle in (radar.azimuth, radar.elevation))
    km = _edges(floats(radar.range["data"]) / 1e3)
    order = np.arange(len(azimuth))
    if np.median(elevation) > 85 and np.ptp(elevation) < 5:
        x, y = np.meshgrid(_edges(order.astype(float)), km, indexing="ij")
        return x, y, order, ("profile", "height (km)")
    if np.ptp(elevation) > 5:
        order = elevation.argsort()
        angle = np.radians(_edges(elevation[order]))[:, None]
        return km * np.cos(angle), km * np.sin(angle), order, ("distance (km)", "height (km)")
    order = (azimuth % 360).argsort()
    order = np.roll(
        order, -np.diff(azimuth[order] % 360, prepend=azimuth[order[-1]] % 360 - 360).argmax()
    )
    angle = np.radians(_edges(np.unwrap(azimuth[order], period=360)))[:, None]
    ground = km * np.cos(np.radians(np.median(elevation)))
    return ground * np.sin(angle), ground * np.cos(angle), order, ("east (km)", "north (km)")


def draw_sweep(figure: Any, radar: Any, sweep: int, panels: dict[str, Any]) -> None:
    """`panels` are velocities of the whole radar, by title. The last sets the scales."""
    rays = radar.get_slice(sweep)
    x, y, order, labels = _mesh(radar, rays)
    images = {title: floats(values[rays])[order] for title, values in panels.items()}
    last = [*images.values()][-1]
    echo = np.isfinite(last)
    limit = np.percentile(abs(last[echo]), 99.8) if echo.any() else 1
    colours = _extras.load("matplotlib", "plot", "a plot").colormaps["RdBu_r"]
    figure.set_size_inches(5.6 * len(images) + 1, 6)
    axes = figure.subplots(1, len(images), sharex=True, sharey=True)
    for ax, (title, image) in zip(axes, images.items(), strict=True):
        drawn = ax.pcolormesh(x, y, image, cmap=colours, vmin=-limit, vmax=limit, rasterized=True)
        ax.set(title=title, xlabel=labels[0], facecolor="0.7")
        ax.set_aspect("equal" if labels[0].startswith("east") else "auto")
    axes[0].set_ylabel(labels[1])
    for corners, set_limits in ((x, axes[0].set_xlim), (y, axes[0].set_ylim)):
        if echo.sum() > 1:
            low, high = np.percentile(corners[1:, 1:][echo], (0.05, 99.95))
            margin = 0.05 * (high - low) + 0.5
            set_limits(low - margin, high + margin)
    figure.colorbar(drawn, ax=axes, label="radial velocity (m/s)", shrink=0.85)
