"""Takes a job through in parts, so that a file may be larger than memory."""

import dataclasses
import itertools
import math
import tempfile
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .. import _core
from .._arguments.samples import thinning
from .._cf import arrays_of
from .._fitting.fit import model_for
from .._model import EchoChoice, Model, PriorChoice
from .._result import NO_VALID_GATE, Track, warn
from .._tracking.gates import track_samples
from ..io._variables import Index
from .console import with_progress
from .job import Job

_CHUNK_SAMPLES = 2**22
_MOST_IN_MEMORY = 2**26  # Bytes of one array; a larger one lives in a temporary file.


def allocate(shape: tuple[int, ...], dtype: DTypeLike, folder: str) -> NDArray[Any]:
    if math.prod(shape) * np.dtype(dtype).itemsize <= _MOST_IN_MEMORY:
        return np.empty(shape, dtype)
    with tempfile.TemporaryFile(dir=folder) as file:
        return np.memmap(file, dtype, "w+", shape=shape)


def _parts(shape: tuple[int, ...], inner: int) -> list[Index]:
    """Slices of the axes before the `inner` ones, each within a chunk where that can be."""
    room = max(_CHUNK_SAMPLES // math.prod(shape[len(shape) - inner :]), 1)
    slices: list[list[slice]] = []
    for size in reversed(shape[: len(shape) - inner]):
        step = min(room, size)
        slices.insert(0, [slice(first, first + step) for first in range(0, size, step)])
        room = max(room // size, 1)
    return list(itertools.product(*slices))


def fit_job(
    job: Job, echo: EchoChoice, prior: PriorChoice, options: _core.Options
) -> tuple[Model, bool]:
    field = job.mode == "field"
    if job.components:
        return model_for(job.whole, echo, prior, options)
    kept = thinning(job.shape[:-1], 2 if field else 1)
    others = map(job.samples, _parts(job.shape, 3 if field else 2))
    return model_for(job.samples(kept), echo, prior, options, others)


def track_job(
    job: Job,
    model: Model,
    options: _core.Options,
    folder: str,
    *,
    converged: bool,
    in_sequence: bool,
) -> Track:
    """The result is in the tracker's order of axes. Frames in a sequence go as one part."""
    if job.components:  # An echo's place among the others is settled over the whole recording.
        return track_samples(job.whole, model, options, None, converged, in_sequence)
    arrays: dict[str, NDArray[Any]] = {}
    any_valid = False
    inner = len(job.shape) if in_sequence else 3 if job.mode == "field" else 2
    for part in with_progress(_parts(job.shape, inner), "tracking"):
        result = track_samples(job.samples(part), model, options, None, converged, in_sequence)
        converged = result.converged
        any_valid = any_valid or bool(np.isfinite(result.frequency).any())
        for name, values in arrays_of(result).items():
            if name not in arrays:
                arrays[name] = allocate(job.shape[:-1], values.dtype, folder)
            arrays[name][part] = values
    if not any_valid:
        warn(NO_VALID_GATE)
    return dataclasses.replace(result, **arrays)  # type: ignore[arg-type]


def load_signal(job: Job, folder: str) -> tuple[NDArray[Any], NDArray[np.bool_] | None]:
    """As native samples, which `track_signal` then reads in place."""
    samples = allocate(job.shape, job.source.iq.dtype.newbyteorder("="), folder)
    valid = None
    for part in with_progress(_parts(job.shape, 0), "reading"):
        samples[part], mask = job.load(part)
        if mask is not None:
            valid = allocate(job.shape, bool, folder) if valid is None else valid
            valid[part] = mask
    return samples, valid
