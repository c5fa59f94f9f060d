"""`dealias`: measured radial velocities, for which there is no I/Q."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _checks, _core
from ._arguments.options import thread_count
from ._arguments.samples import Floats, as_mask, as_real
from ._result import warn

Arrays = dict[str, NDArray[Any]]


@dataclass(frozen=True, eq=False)
class Dealiased:
    """Dealiased velocities. Arrays have the input's shape.

    Attributes
    ----------
    velocity : ndarray of float64
        The measured velocity plus ``2 * nyquist * folds``, in m/s; NaN at invalid gates.
    folds : ndarray of int32
        Zero at invalid gates.
    noise : ndarray of bool
        True where the velocity looks like noise. It is kept, but means nothing.
    nyquist : ndarray, shape (rays,)
        As given, unless the data show that a dual-PRF scan's two values were swapped.
    wrong_fold_probability : ndarray or None
        With ``uncertainty=True``: that the gate is still in a wrong fold.
    """

    velocity: Floats
    folds: NDArray[np.int32]
    noise: NDArray[np.bool_]
    nyquist: Floats
    wrong_fold_probability: Floats | None = None


def dealias(
    velocity: ArrayLike,
    nyquist: ArrayLike,
    *,
    azimuth: ArrayLike | None = None,
    elevation: ArrayLike | None = None,
    range: ArrayLike | None = None,
    sweep_start: ArrayLike | None = None,
    valid: ArrayLike | None = None,
    reference: ArrayLike | None = None,
    snr: ArrayLike | None = None,
    sqi: ArrayLike | None = None,
    width: ArrayLike | None = None,
    uncertainty: bool = False,
    threads: int | None = None,
) -> Dealiased:
    """Unfold a weather radar's radial velocities. Only whole folds are added.

    Give all the geometry that you have: it tells the fold of a detached echo or a one-sided scan.
    `freqtrack.radar.dealias` takes it from a Py-ART or xradar object.

    Parameters
    ----------
    velocity : array, shape (rays, gates) or (gates,)
        In m/s, positive away from the radar; NaN or masked where there is none. A volume's sweeps
        follow each other, as in CfRadial. Within a sweep the rays may be in any order.
    nyquist : float or array, shape (rays,)
        In m/s. For dual PRF, give each ray the Nyquist velocity of its own PRF.
    azimuth, elevation : float or array, shape (rays,), optional
        In degrees.
    range : array, shape (gates,), optional
        In metres.
    sweep_start : array of int, optional
        The first ray of each sweep. By default all rays are one sweep.
    valid : array of bool, optional
        True where a gate is to be used. Noise needs no mask.
    reference : float or array, optional
        A rough radial velocity in m/s, from a sounding, a model or the last volume; NaN where
        unknown. It is taken to be good to a few m/s.
    snr, sqi, width : array, optional
        In any units. How far each makes a gate trustworthy is learned from the scan.
    uncertainty : bool
        Also give `wrong_fold_probability`.
    threads : int, optional
        By default every core. The result does not depend on it.
    """
    measured = _real("velocity", velocity)
    if nyquist is None:
        raise ValueError("nyquist is None; give the Nyquist velocity in m/s, wavelength * PRF / 4")
    by_ray = {"nyquist": nyquist, "azimuth": azimuth, "elevation": elevation}
    by_gate = {"valid": valid, "reference": reference, "snr": snr, "sqi": sqi, "width": width}
    given = scan_of(measured, range=range, sweep_start=sweep_start, **by_ray, **by_gate)
    (arrays,) = dealias_together([given], uncertainty=uncertainty, threads=threads)
    used = arrays.pop("nyquist")
    if not np.array_equal(used, given["nyquist"], equal_nan=True):
        warn(
            "the data show that some rays have the other PRF than nyquist says, and they were "
            "dealiased with that one; the result's nyquist has the corrected values"
        )
    arrays["noise"] = arrays["noise"].view(bool)
    return Dealiased(nyquist=used, **{n: a.reshape(measured.shape) for n, a in arrays.items()})


def scan_of(velocity: Floats, **others: Any) -> Arrays:
    """`dealias`'s arrays, as the core takes them."""
    if velocity.ndim not in (1, 2):
        raise ValueError(
            f"velocity has shape {velocity.shape}; give (rays, gates), with a volume's sweeps "
            "end to end and sweep_start="
        )
    rays, gates = shape = np.atleast_2d(velocity).shape
    shapes = {"nyquist": (rays,), "azimuth": (rays,), "elevation": (rays,), "range": (gates,)}
    given = {"velocity": _shaped("velocity", velocity, shape)}
    for name, values in others.items():
        if name == "sweep_start" and values is not None:
            given[name] = _sweep_start(values)
        elif values is not None:
            own = as_mask(values) if name == "valid" else _real(name, values)
            given[name] = _shaped(name, own, shapes.get(name, shape))
    return given


def dealias_together(
    scans: list[Arrays], *, uncertainty: bool = False, threads: int | None = None
) -> list[Arrays]:
    """Parts of one volume, each with its own gates. The results are flat."""
    return _core.dealias(scans, _checks.flag("uncertainty", uncertainty), thread_count(threads))


def _real(name: str, values: ArrayLike) -> Floats:
    hint = "; track_field takes I/Q" if np.iscomplexobj(values) else ""
    return as_real(name, values, f"real numbers{hint}")


def _shaped(name: str, values: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    if values.shape == (*shape, 1):
        values = values[..., 0]
    try:
        return np.require(np.broadcast_to(values, shape), requirements=["C", "A"])
    except ValueError:
        each = {"range": "gate"}.get(name, "ray" if len(shape) == 1 else "ray and gate")
        raise ValueError(
            f"{name} has shape {values.shape}; give one value for each {each}, shape {shape}"
        ) from None


def _sweep_start(values: ArrayLike) -> NDArray[np.int64]:
    starts = _real("sweep_start", values)
    if starts.ndim != 1 or not starts.size or not (abs(starts) < 2**53).all() or (starts % 1).any():
        raise ValueError("sweep_start is no list of whole numbers; give each sweep's first ray")
    return starts.astype(np.int64)
