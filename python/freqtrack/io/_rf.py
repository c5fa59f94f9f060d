"""Beamformed RF as a recording: it is demodulated as it is loaded."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._scan.demodulate import demodulate
from ._files import FileProblem
from ._variables import Index, Variable

_FEWEST_SAMPLES = 16
_LEAST_SHARE = 0.02  # Of the RF's power, in the carrier's band.


def not_beamformed(what: str) -> FileProblem:
    return FileProblem(
        f"{what}. Channel data has to be demodulated and beamformed first, as by MUST or PyMUST "
        "(rf2iq, dasmtx), USTB, vbeam or zea"
    )


def _share_in_band(rf: Variable, axis: int, rates: dict[str, float]) -> float:
    middle = [slice(max(n // 2 - 3, 0), n // 2 + 3) for n in rf.shape]
    traces = np.nan_to_num(rf.load((*middle[:axis], slice(None), *middle[axis + 1 :])), posinf=0)
    traces = traces.astype(float) - traces.mean(dtype=float)
    iq = demodulate(traces, axis=axis, **rates)[0].astype(complex)
    power = np.median(abs(iq) ** 2) / 2  # The ends of any trace are steps, which reach every band.
    usual = np.median(traces**2)
    return float(power / usual) if usual else 1.0


def carrier_axis(rf: Variable, rates: dict[str, float], given: int | None) -> int:
    """The longest axis along which much of the power lies around the centre frequency."""
    fewest = max(_FEWEST_SAMPLES, rates["sample_rate"] / rates["center_frequency"])
    axes = [axis for axis, size in enumerate(rf.shape) if size >= fewest]
    try:
        shares = {a: _share_in_band(rf, a, rates) for a in (axes if given is None else [given])}
    except ValueError as error:
        raise FileProblem(str(error)) from None
    best = max(shares.values(), default=0)
    if not best > _LEAST_SHARE:
        raise FileProblem(
            f"its real array {rf.shape} shows no carrier at {rates['center_frequency']:g} Hz when "
            f"sampled at {rates['sample_rate']:g} Hz; check both, and that it is RF"
        )
    return max((axis for axis in shares if shares[axis] > best / 2), key=rf.shape.__getitem__)


def demodulated(rf: Variable, axis: int, rates: dict[str, float]) -> tuple[Variable, int]:
    """The I/Q, and how many samples make one of its gates."""
    trace, per_wavelength = demodulate(np.zeros(rf.shape[axis]), axis=0, **rates)
    step = round(2 * rates["sample_rate"] / rates["center_frequency"] / per_wavelength)

    def load(index: Index) -> NDArray[Any]:
        traces = rf.load((*index[:axis], slice(None), *index[axis + 1 :]))
        return demodulate(traces, axis=axis, **rates)[0][(*[slice(None)] * axis, index[axis])]

    shape = (*rf.shape[:axis], len(trace), *rf.shape[axis + 1 :])
    return dataclasses.replace(rf, shape=shape, dtype=trace.dtype, load=load), step
