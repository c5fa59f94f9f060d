"""Dealiases a list of sweeps together, and describes the fields that come of it."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._dealias import SWAPPED_PRFS, dealias
from .volume import Sweep

ATTRIBUTES = {
    "corrected_velocity": {
        "long_name": "Dealiased radial velocity",
        "standard_name": "corrected_radial_velocity_of_scatterers_away_from_instrument",
        "units": "meters_per_second",
    },
    "velocity_is_noise": {"long_name": "1 where the velocity looks like noise", "units": "1"},
    "wrong_fold_probability": {"long_name": "Probability of a wrong fold", "units": "1"},
}


def attributes_of(name: str, source: Mapping[str, Any], sweeps: list[Sweep]) -> dict[str, Any]:
    """`source` has the attributes of the measured velocity, and `sweeps` are of it.

    The result keeps its sign, and its unit too if the Nyquist velocity was in that.
    """
    way = "away_from" if sweeps[0].sign > 0 else "toward"
    attributes = {key: text.replace("away_from", way) for key, text in ATTRIBUTES[name].items()}
    if name == "corrected_velocity" and sweeps[0].unit != 1:
        attributes["units"] = source["units"]
    return attributes


def odim_name(source: Any) -> str:
    """Of the dealiased velocity."""
    return "VRADDV" if source in ("VRADV", "velocity_vertical") else "VRADDH"


def _joined(parts: list[NDArray[Any]], gates: int) -> NDArray[Any]:
    if parts[0].ndim == 2:
        fill = False if parts[0].dtype == bool else np.nan
        parts = [np.pad(p, ((0, 0), (0, gates - p.shape[1])), constant_values=fill) for p in parts]
    return np.concatenate(parts)


def _dealias_volume(sweeps: list[Sweep], **options: Any) -> list[dict[str, NDArray[Any]]]:
    """The first sweep has the most gates, and the others have its ranges."""
    gates = len(sweeps[0].range)
    arguments: dict[str, Any] = {
        name: _joined([getattr(sweep, name) for sweep in sweeps], gates)
        for name in ("velocity", "nyquist", "azimuth", "elevation")
    }
    for name in {name for sweep in sweeps for name in sweep.gates}:
        parts = [s.gates.get(name, np.full(s.velocity.shape, np.nan)) for s in sweeps]
        arguments[name] = _joined(parts, gates)
    ends = np.cumsum([0, *(len(sweep.velocity) for sweep in sweeps)])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", SWAPPED_PRFS)  # A file's flag is only ever a guess.
        result = dealias(range=sweeps[0].range, sweep_start=ends[:-1], **arguments, **options)
    noise = np.where(np.isnan(result.velocity), np.float32("nan"), result.noise)
    arrays = zip(ATTRIBUTES, (result.velocity, noise, result.wrong_fold_probability), strict=True)
    given = {name: values for name, values in arrays if values is not None}
    return [
        {name: values[first:end, : len(sweep.range)] for name, values in given.items()}
        for sweep, first, end in zip(sweeps, ends, ends[1:], strict=False)
    ]


def dealias_sweeps(sweeps: list[Sweep], **options: Any) -> list[dict[str, NDArray[Any]]]:
    """Each sweep's new fields. Sweeps of one gate spacing are dealiased together."""
    if any(sweep.unit == 1 for sweep in sweeps):  # What one sweep shows of the unit holds for all.
        for sweep in (sweep for sweep in sweeps if sweep.unit != 1):
            sweep.to_metres()
    results: dict[int, dict[str, NDArray[Any]]] = {}
    left = sorted(range(len(sweeps)), key=lambda i: -len(sweeps[i].range))
    while left:
        ranges = sweeps[left[0]].range
        alike = [
            i
            for i in left[1:]
            if np.allclose(sweeps[i].range, ranges[: len(sweeps[i].range)], 0, 1)
        ]
        group = [left[0], *alike]
        results |= zip(group, _dealias_volume([sweeps[i] for i in group], **options), strict=True)
        left = [i for i in left if i not in results]
    for i, sweep in enumerate(sweeps):
        if sweep.sign < 0 or np.ndim(sweep.motion):
            over_ground = results[i]["corrected_velocity"]
            results[i]["corrected_velocity"] = sweep.sign * (over_ground - sweep.motion)
    return [results[i] for i in range(len(sweeps))]
