"""Labelled arrays: a DataArray in, with dimensions by name, and a Dataset out.

Dask-backed input stays lazy. One fit serves all its chunks, and the result equals that in memory.
"""

import functools
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _cf, _extras
from ._arguments.options import AUTO, Clutter, Grid, Refine, is_previous, make_options, reference_of
from ._arguments.samples import Samples, thinning
from ._fitting.fit import model_for
from ._model import EchoChoice, Model, PriorChoice
from ._result import velocity_scale
from ._tracking.gates import track_samples
from .io._model_file import model_from_json, model_to_json

if TYPE_CHECKING:
    import xarray as xr
else:
    xr = _extras.load("xarray", "xarray", "freqtrack.xarray")

__all__ = ["model_of", "track"]

_MODEL_TYPE = "<U2400"


def track(
    iq: xr.DataArray,
    *,
    field: bool = False,
    pulse_dim: Hashable | None = None,
    gate_dim: Hashable | None = None,
    line_dim: Hashable | None = None,
    wrap_lines: bool = False,
    echo: EchoChoice = "spread",
    prior: PriorChoice = "auto",
    valid: xr.DataArray | None = None,
    anchor: str | float | xr.DataArray | None = None,
    clutter: Clutter = AUTO,
    grid: Grid = None,
    refine: Refine = "newton",
    uncertainty: bool = False,
    moments: bool = False,
    gates_per_wavelength: float | None = None,
    threads: int | None = None,
    prf: float | None = None,
    wavelength: float | None = None,
    center_frequency: float | None = None,
    sound_speed: float | None = None,
    positive: Literal["toward", "away"] = "toward",
    angle: float = 0.0,
) -> xr.Dataset:
    """Track lines, or with ``field=True`` whole frames.

    Arguments not listed here are those of `freqtrack.track` and `freqtrack.track_field`.

    Parameters
    ----------
    iq : DataArray of complex
        Chunks along the gates, the pulses or a field's lines are merged.
    pulse_dim, gate_dim, line_dim : optional
        By default the dimensions with the usual names, such as pulse, range and azimuth.
        Naming `line_dim` implies ``field=True``.
    valid, anchor
        As DataArrays, they are broadcast by name and must have the coordinates of `iq`.
        With "previous", chunks along the frames are merged.
    threads : int, optional
        By default every core; for Dask, one in each task.
    prf, wavelength, center_frequency, sound_speed, positive, angle
        As in `Track.velocity`. Those not given are taken from the attributes of `iq`.

    Returns
    -------
    Dataset
        The arrays of a `Track`, with coordinates and units; `velocity` if it can be had; and the
        scalars `converged` and `model`, which `model_of` reads.
    """
    if not isinstance(iq, xr.DataArray) or iq.dtype.kind != "c":
        raise TypeError("iq must be a DataArray of complex values; give I + 1j * Q")
    field = field or line_dim is not None
    if wrap_lines and not field:
        raise ValueError("wrap_lines applies to a field only; give field=True")
    named = {"line": line_dim} if field else {}
    core = _core_dims(iq, named | {"gate": gate_dim, "pulse": pulse_dim})
    template = iq.isel({core[-1]: 0}, drop=True)
    reference = anchor if isinstance(anchor, xr.DataArray) else None
    if reference is None and np.ndim(anchor) > 0:  # type: ignore[arg-type]
        raise TypeError("anchor is an array without labels; give a DataArray")
    lazy = any(getattr(array, "chunks", None) for array in (iq, valid, reference))
    settings: dict[str, Any] = {
        "clutter": clutter,
        "grid": grid,
        "refine": refine,
        "anchor": anchor if reference is None else None,
        "has_reference": reference is not None,
        "uncertainty": uncertainty,
        "moments": moments,
        "gates_per_wavelength": gates_per_wavelength,
        "wrap_lines": wrap_lines,
        "threads": threads or (1 if lazy else None),
    }
    make_options(**settings)
    scale = _scale(iq.attrs, prf, wavelength, center_frequency, sound_speed, positive, angle)

    mask = _like(template, "valid", xr.DataArray(data=True) if valid is None else valid)
    known = _like(template, "anchor", xr.DataArray(np.nan) if reference is None else reference)
    inputs = [array.transpose(..., *core, missing_dims="ignore") for array in (iq, mask, known)]
    if lazy:
        chunks = dict(inputs[0].chunk().chunksizes) | dict.fromkeys(
            iq.dims if is_previous(anchor) else core, -1
        )
        inputs = [array.chunk({dim: chunks[dim] for dim in array.dims}) for array in inputs]
    model = _shared_model(inputs[0], inputs[1], field, echo, prior, settings)

    names = ["frequency", *_cf.UNCERTAINTY * uncertainty, *_cf.MOMENTS * moments]
    names += ["region"] * field
    kinds = [*("int32" if name == "region" else "float64" for name in names), "bool"]
    *arrays, converged = xr.apply_ufunc(
        functools.partial(_track_block, field=field, settings=settings, names=names),
        *inputs,
        model["model"],
        input_core_dims=[core, core[:-1], core[:-1], []],
        output_core_dims=[core[:-1]] * len(names) + [[]],
        dask="parallelized",
        dask_gufunc_kwargs={"meta": tuple(np.empty(0, kind) for kind in kinds)},
    )
    result = model.assign(converged=converged.all() & model["converged"])
    for name, array in zip(names, arrays, strict=True):
        result[name] = array.transpose(*template.dims)
        result[name].attrs = dict(_cf.ATTRIBUTES[name])
    if scale is not None:
        result["velocity"] = result["frequency"] * scale
        result["velocity"].attrs = _cf.velocity_attributes(positive, angle)
    result["converged"].attrs = {}
    return result.assign_coords(template.coords).assign_attrs(Conventions="CF-1.8")


def model_of(result: xr.Dataset) -> Model:
    """The echo and the prior that `track` used. For a lazy result, this computes the fit alone."""
    return model_from_json(str(result["model"].values))


def _core_dims(iq: xr.DataArray, given: dict[str, Hashable | None]) -> list[Hashable]:
    dims = []
    for axis, dim in given.items():
        usual = [d for d in iq.dims if str(d).lower() in _cf.AXIS_NAMES[axis]]
        found = usual if dim is None else [dim]
        if len(found) != 1 or found[0] not in iq.dims or found[0] in dims:
            raise ValueError(f"iq has dimensions {iq.dims}; name the {axis}s' own with {axis}_dim=")
        dims += found
    return dims


def _like(template: xr.DataArray, name: str, array: object) -> xr.DataArray:
    if not isinstance(array, xr.DataArray) or not set(array.dims) <= set(template.dims):
        raise TypeError(f"{name} must be a DataArray over some of the dimensions {template.dims}")
    aligned = xr.align(template, array, join="exact")[1].variable
    if template.chunks:
        aligned = aligned.chunk()  # Broadcast lazily, or the whole shape would be hashed.
    return xr.DataArray(aligned.set_dims(dict(template.sizes)))


def _scale(
    attributes: dict[Any, Any],
    prf: float | None,
    wavelength: float | None,
    center_frequency: float | None,
    sound_speed: float | None,
    positive: str,
    angle: float,
) -> float | None:
    asked = not (prf is None and wavelength is None and center_frequency is None)
    if wavelength is None and center_frequency is None:
        wavelength = attributes.get("wavelength")
        center_frequency = None if wavelength else attributes.get("center_frequency")
    rate = attributes.get("prf") if prf is None else prf
    if not asked and (rate is None or not (wavelength or center_frequency)):
        return None
    speed = attributes.get("sound_speed") if sound_speed is None else sound_speed
    return velocity_scale(rate, wavelength, center_frequency, speed, positive, angle)  # type: ignore[arg-type]


def _fit(
    iq: NDArray[Any],
    valid: NDArray[Any],
    *,
    field: bool,
    echo: EchoChoice,
    prior: PriorChoice,
    settings: dict[str, Any],
    dims: tuple[Hashable, ...],
) -> NDArray[Any]:
    samples = Samples(iq, valid, field=field)
    samples.pulse_options = [f"pulse_dim={dim!r}" for dim in dims[-2::-1]]
    model, converged = model_for(samples, echo, prior, make_options(**settings))
    return np.array([model_to_json(model), str(converged)], _MODEL_TYPE)


def _shared_model(
    iq: xr.DataArray,
    valid: xr.DataArray,
    field: bool,
    echo: EchoChoice,
    prior: PriorChoice,
    settings: dict[str, Any],
) -> xr.Dataset:
    fit = functools.partial(
        _fit, field=field, echo=echo, prior=prior, settings=settings, dims=iq.dims
    )
    if iq.chunks is None:
        pair = fit(iq.data, valid.data)
    else:
        # A fit to no gates checks the arguments now, and is all that a fixed model needs.
        nothing = np.empty((0, 0, iq.shape[-1]), iq.dtype)
        pair = fit(nothing, np.empty((0, 0), bool))
        if isinstance(echo, str) or isinstance(prior, str):
            dask = _extras.load("dask", "xarray", "a chunked array")
            kept = thinning(valid.shape, 2 if field else 1)
            task = dask.delayed(fit, pure=True)(iq.data[kept], valid.data[kept])
            pair = dask.array.from_delayed(task, (2,), _MODEL_TYPE)
    return xr.Dataset({"model": ((), pair[0]), "converged": ((), pair[1] == "True")})


def _track_block(
    iq: NDArray[Any],
    valid: NDArray[Any],
    reference: NDArray[Any],
    model: NDArray[Any],
    *,
    field: bool,
    settings: dict[str, Any],
    names: list[str],
) -> tuple[NDArray[Any], ...]:
    samples = Samples(iq, valid, field=field)
    known = reference_of(reference, samples) if settings["has_reference"] else None
    fixed = model_from_json(np.asarray(model).item())
    result = track_samples(
        samples, fixed, make_options(**settings), known, in_sequence=is_previous(settings["anchor"])
    )
    outer = samples.shape[: -2 if field else -1]
    return *(getattr(result, name) for name in names), np.full(outer, result.converged)
