"""What tracking returns, and how it warns."""

import contextlib
import math
import os
import sys
import warnings
from dataclasses import dataclass
from types import FrameType
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _checks
from ._arguments.samples import Floats
from ._model import Echo, Prior
from ._model.background import Background

NO_VALID_GATE = (
    "no gate is valid, so every result is NaN; check valid, and the data for NaN or zeros"
)
NOTHING_TO_FIT = "no gate is valid, so there is nothing to fit; check valid and the data"
CONJUGATED = (
    "the echo's envelope moves against its phase, so the flow's direction may be reversed: either "
    "the I/Q is conjugated (give iq.conj(), or --conjugate), or the gates run toward the probe "
    "(give a negative gates_per_wavelength, or --gate-spacing)"
)
NOT_REFINED = 'the refinement met no stopping rule; use refine="newton", or check the model'

_LEAST_COSINE = 0.0174  # Of 89 degrees.


class TrackWarning(UserWarning, RuntimeWarning):
    """A result was returned, but calls for care."""


def warn(message: str) -> None:
    """Warn at the first caller outside the package."""
    package, level = os.path.dirname(__file__) + os.sep, 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, TrackWarning, stacklevel=level)


def velocity_scale(
    prf: float,
    wavelength: float | None,
    center_frequency: float | None,
    sound_speed: float | None,
    positive: str = "toward",
    angle: float = 0.0,
    *,
    one_way: bool = False,
) -> float:
    """Metres a second for one cycle a pulse."""
    cosine = math.cos(math.radians(_checks.number("angle", angle, -180, 180)))
    if abs(cosine) < _LEAST_COSINE:
        raise ValueError(
            f"angle is {angle:g} degrees, and flow across the beam has no Doppler shift to "
            "correct; give the angle between beam and flow, at least 1 degree from 90"
        )
    away = _checks.choice("positive", positive, ("toward", "away"))
    if (wavelength is None) == (center_frequency is None):
        raise ValueError("give either wavelength or center_frequency, and not both")
    if wavelength is None:
        frequency = _checks.positive("center_frequency", center_frequency)
        if sound_speed is None and frequency >= 1e8:
            raise ValueError(
                f"center_frequency is {frequency:g} Hz, high for ultrasound; "
                "give wavelength for a radar, or else sound_speed"
            )
        speed = _checks.positive("sound_speed", 1540 if sound_speed is None else sound_speed)
        wavelength = speed / frequency
    path = cosine * (1 if _checks.flag("one_way", one_way) else 2)
    scale = _checks.positive("prf", prf) * _checks.positive("wavelength", wavelength) / path
    return -scale if away else scale


def _rates_for(prf: ArrayLike, shape: tuple[int, ...]) -> Floats | float:
    """One PRF, or each line's, shaped to multiply the frequencies."""
    rates = np.asarray(prf)
    if rates.ndim == 0:
        return _checks.positive("prf", prf)
    if rates.dtype.kind not in "iuf" or not (np.isfinite(rates) & (rates > 0)).all():
        raise ValueError("prf must be positive on every line; give pulses a second")
    for shaped in (rates[..., None], rates):
        with contextlib.suppress(ValueError):
            return np.broadcast_to(shaped.astype(float), shape)
    raise ValueError(f"prf has shape {rates.shape}; give one number, or {shape[:-1]} for the lines")


@dataclass(frozen=True, eq=False)
class Track:
    """A tracked frequency. Arrays have the input's axes less the pulse axis; invalid gates are NaN.

    Attributes
    ----------
    frequency : ndarray of float64
        Cycles per pulse, unwrapped. With ``components=``, all arrays but `time` have a leading
        axis, with the strongest echo first.
    echo, prior
        The model. Pass both to a later call to skip its fit.
    converged : bool
        The fit and every refinement met a stopping rule.
    std : ndarray or None
        With ``uncertainty=True``: standard deviation within the fold, in cycles per pulse.
    wrong_fold_probability : ndarray or None
        With ``uncertainty=True``: that the error is half a cycle or more. It includes the doubt
        of an "auto" or "previous" anchor, and takes any other as right.
    signal_probability : ndarray or None
        With ``uncertainty=True`` or ``outline=True``: that the gate holds an echo, and not noise
        alone.
        Where the background has clutter, that it holds a moving echo.
    region : ndarray of int32 or None
        From `track_field`: the separately anchored region, from 0 in each frame; -1 for none.
    time, hertz : ndarray or None
        From `track_signal`: the middle of each block in seconds, and the frequency in Hz.
    power, snr, width : ndarray or None
        With ``moments=True``: the tracked echo's mean power a pulse, in the squared units of the
        samples; that over the noise power, linear; and its spectrum's standard deviation, in
        cycles per pulse.
    """

    frequency: Floats
    echo: Echo
    prior: Prior
    converged: bool = True
    std: Floats | None = None
    wrong_fold_probability: Floats | None = None
    signal_probability: Floats | None = None
    region: NDArray[np.int32] | None = None
    time: Floats | None = None
    hertz: Floats | None = None
    power: Floats | None = None
    snr: Floats | None = None
    width: Floats | None = None

    @property
    def background(self) -> Background | None:
        """What the fit found besides the echo and white noise. ``str`` gives it in words."""
        return self.echo.background

    def velocity(
        self,
        prf: ArrayLike,
        *,
        center_frequency: float | None = None,
        sound_speed: float | None = None,
        wavelength: float | None = None,
        positive: Literal["toward", "away"] = "toward",
        angle: float = 0.0,
        one_way: bool = False,
    ) -> Floats:
        """Velocity in m/s: frequency * prf * wavelength / (2 cos(angle)).

        Parameters
        ----------
        prf : float or array
            Pulses a second: one number, or one for each line. For a signal, its sample rate.
            With `pulse_times`, how many of their units make a second.
        center_frequency, sound_speed : float, optional
            In Hz and m/s, for ultrasound. The speed is 1540 unless given.
        wavelength : float, optional
            In metres, in place of those two.
        positive : {"toward", "away"}
            Weather radars count motion away from them as positive.
        angle : float
            Degrees between the beam and the flow. Zero gives the radial velocity.
        one_way : bool
            The source itself moves, as a radio beacon does, so there is no factor of 2.
        """
        rate = _rates_for(prf, self.frequency.shape)
        scale = rate * velocity_scale(
            1, wavelength, center_frequency, sound_speed, positive, angle, one_way=one_way
        )
        return self.frequency * scale
