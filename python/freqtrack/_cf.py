"""Names and units of a result's arrays, after the CF conventions."""

from typing import Any

from numpy.typing import NDArray

from ._result import Track

_CYCLES = {"units": "1", "comment": "cycles per pulse"}
ATTRIBUTES: dict[str, dict[str, str]] = {
    "frequency": {"long_name": "Doppler frequency", **_CYCLES},
    "std": {"long_name": "standard deviation of the frequency within its fold", **_CYCLES},
    "wrong_fold_probability": {"long_name": "probability of a wrong fold", "units": "1"},
    "signal_probability": {"long_name": "probability of an echo", "units": "1"},
    "region": {"long_name": "separately anchored region, or -1", "units": "1"},
    "time": {"long_name": "time of the middle of the block", "units": "s"},
    "hertz": {"long_name": "frequency", "units": "Hz"},
    "power": {"long_name": "power of the echo", "comment": "in the squared units of the samples"},
    "snr": {"long_name": "signal-to-noise ratio of the echo, linear", "units": "1"},
    "width": {"long_name": "standard deviation of the echo's spectrum", **_CYCLES},
}
UNCERTAINTY = ("std", "wrong_fold_probability", "signal_probability")
MOMENTS = ("power", "snr", "width")


def velocity_attributes(positive: str, angle: float = 0.0) -> dict[str, str]:
    if angle:
        return {
            "long_name": f"velocity along a flow {angle:g} degrees off the beam",
            "units": "m s-1",
        }
    direction = "toward" if positive == "toward" else "away_from"
    return {
        "standard_name": f"radial_velocity_of_scatterers_{direction}_instrument",
        "long_name": f"radial velocity {direction.replace('_', ' ')} the instrument",
        "units": "m s-1",
    }


def arrays_of(track: Track) -> dict[str, NDArray[Any]]:
    arrays = {name: getattr(track, name) for name in ATTRIBUTES}
    return {name: array for name, array in arrays.items() if array is not None}


# What files and DataArrays commonly call each axis.
AXIS_NAMES = {
    "pulse": ("pulse", "pulses", "slow_time", "slowtime", "ensemble", "packet", "chirp"),
    "gate": ("gate", "gates", "range", "depth", "range_gate", "fast_time", "fasttime"),
    "line": ("line", "lines", "ray", "rays", "azimuth", "beam", "scanline"),
}
