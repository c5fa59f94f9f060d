"""An ultrasound scan's grid, where a plain file holds it as arrays x and z, and MUST's .mat."""

import numpy as np

from .._arguments.samples import Floats
from .._scan.geometry import depth_axis_of
from ._settings import leaf
from ._units import si_factor
from ._variables import Layout, Variable

_GRID_NAMES = (("x", "z"), ("xi", "zi"), ("xaxis", "zaxis"), ("xgrid", "zgrid"))
_DEEPEST = 1.0  # In metres. A grid with no unit that reaches further is in some other unit.


def placed(grid: Floats, axes: tuple[int, int], pulses: int | None = None) -> Layout:
    """`grid` is (a, b, 2) in metres, along these two axes of the samples."""
    depth = depth_axis_of(grid)
    roles = {"gate": axes[depth], "line": axes[1 - depth]}
    positions = grid if depth else grid.swapaxes(0, 1)
    return Layout(roles if pulses is None else roles | {"pulse": pulses}, positions)


def is_grid(grid: Floats) -> bool:
    return bool(min(grid.shape[:2]) > 1 and np.isfinite(grid).all() and np.ptp(grid, (0, 1)).all())


def _pulses_beside(shape: tuple[int, ...], first: int) -> int | None:
    """The axis after the grid's two, or else the one before."""
    near = [*range(first + 2, len(shape)), *range(first)[::-1]]
    return next((axis for axis in near if shape[axis] > 1), None)


def _grids_of(x: Variable, z: Variable, sizes: tuple[int, ...]) -> list[Floats]:
    """The ways in which they fit two axes of these sizes."""
    if x.shape == z.shape == sizes:
        return [np.stack([x.whole(), z.whole()], -1).astype(float)]
    if {x.size, z.size} != set(sizes) or x.size not in x.shape or z.size not in z.shape:
        return []
    grid = np.stack(np.meshgrid(x.whole().ravel(), z.whole().ravel()), -1).astype(float)
    return [each for each in (grid, grid.swapaxes(0, 1)) if each.shape[:2] == sizes]


def _from_arrays(variables: dict[str, Variable], iq: Variable, notes: list[str]) -> Layout | None:
    real = {leaf(name): v for name, v in variables.items() if v.dtype.kind in "iuf" and v.size > 1}
    for x, z in ((real[a], real[b]) for a, b in _GRID_NAMES if a in real and b in real):
        fits = [
            (first, grid)
            for first in range(len(iq.shape) - 1)
            for grid in _grids_of(x, z, iq.shape[first : first + 2])
        ]
        if len(fits) != 1 or not is_grid(fits[0][1]):
            continue
        first, grid = fits[0]
        factors = [si_factor(v.units, "length") if v.units else 1.0 for v in (x, z)]
        layout = placed(grid, (first, first + 1), _pulses_beside(iq.shape, first))
        notes.append(f"axis {layout.roles['gate']} is depth, by the file's x and z")
        if all(factors) and (z.units or abs(grid).max() < _DEEPEST):
            return Layout(layout.roles, np.asarray(layout.positions) * np.array(factors))
        notes.append("x and z are not in metres, so they do not place the gates")
        return Layout(layout.roles)
    return None


def elements_of(variables: dict[str, Variable]) -> int | None:
    """How many the probe has, if the file says."""
    for name, variable in variables.items():
        if leaf(name) in ("nelements", "numelements") and variable.size == 1:
            return int(np.nan_to_num(variable.whole().real.item()))
        if leaf(name) == "txdelay" and variable.shape:
            return variable.shape[-1]
    return None


def find_layout(
    variables: dict[str, Variable], iq: Variable, settings: dict[str, float], notes: list[str]
) -> Layout | None:
    if len(iq.shape) < 3:
        return None
    layout = _from_arrays(variables, iq, notes)
    # MUST keeps its settings in one struct, whose sample rate is that of the channels.
    is_must = any(f"{name[:-2]}pitch" in variables for name in variables if name.endswith(".fs"))
    if is_must and iq.dtype.kind == "c" and settings.pop("sample_rate", 0) > 0 and not layout:
        notes.append("MUST's fs is not the rate of a beamformed grid; give --gate-spacing")
    if is_must and not layout and iq.shape[0] >= iq.shape[1]:
        notes.append("the axes are taken in MUST's order: depth, line, pulse")
        return Layout({"gate": 0, "line": 1, "pulse": 2})
    return layout
