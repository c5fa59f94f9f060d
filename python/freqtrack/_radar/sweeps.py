"""Dealiases a list of sweeps together, and describes the fields that come of it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._dealias import Arrays, dealias_together, scan_of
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


def _fields_of(sweep: Sweep, result: Arrays) -> Arrays:
    velocity = result["velocity"].reshape(sweep.velocity.shape)
    if sweep.sign < 0 or np.ndim(sweep.motion):
        velocity = sweep.sign * (velocity - sweep.motion)
    arrays = velocity, result["noise"], result.get("wrong_fold_probability")
    return {
        name: values.reshape(velocity.shape)
        for name, values in zip(ATTRIBUTES, arrays, strict=True)
        if values is not None
    }


def dealias_sweeps(sweeps: list[Sweep], **options: Any) -> list[Arrays]:
    """Each sweep's new fields, which mean nothing where its corrected velocity is NaN."""
    if any(sweep.unit == 1 for sweep in sweeps):  # What one sweep shows of the unit holds for all.
        for sweep in (sweep for sweep in sweeps if sweep.unit != 1):
            sweep.to_metres()
    settings = "nyquist", "azimuth", "elevation", "range"
    scans = [scan_of(s.velocity, **{n: getattr(s, n) for n in settings}, **s.gates) for s in sweeps]
    return [*map(_fields_of, sweeps, dealias_together(scans, **options))]


def joined_field(name: str, parts: list[Arrays], gates: int) -> Any:
    """The sweeps end to end in single precision, with NaN where there is no velocity."""
    field = np.full((sum(len(part[name]) for part in parts), gates), np.nan, "f4")
    first = 0
    for part in parts:
        rays, reach = part[name].shape
        own = field[first : first + rays, :reach]
        np.copyto(own, part[name], where=~np.isnan(part["corrected_velocity"]))
        first += rays
    return field
