"""Labelled arrays: a DataArray in, with dimensions by name, and a Dataset out.

Dask-backed input stays lazy. One fit serves all its chunks, and the result equals that in memory.
"""

import functools
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _cf, _extras
from ._arguments.options import (
    AUTO,
    Clutter,
    Grid,
    Refine,
    in_cycles,
    is_previous,
    make_options,
    reference_of,
)
from ._arguments.samples import Samples, thinning
from ._fitting.fit import model_for
from ._model import EchoChoice, Model, PriorChoice
from ._result import velocity_scale, warn
from ._tracking.gates import track_samples
from .io._model_file import model_from_json, model_to_json
from .io._settings import find_settings, numeric_attributes, usual_speed

if TYPE_CHECKING:
    import xarray as xr
else:
    xr = _extras.load("xarray", "xarray", "freqtrack.xarray")

__all__ = ["model_of", "track"]

_MODEL_TYPE = "<U9600"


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
    components: int | None = None,
    pulse_times: ArrayLike | None = None,
    threads: int | None = None,
    prf: float | xr.DataArray | None = None,
    wavelength: float | None = None,
    center_frequency: float | None = None,
    sound_speed: float | None = None,
    positive: Literal["toward", "away"] = "toward",
    angle: float = 0.0,
    one_way: bool = False,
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
        With "previous", chunks along the frames are merged. Text such as "-3 m/s" works too.
    components : int, optional
        Adds the dimension "component". All chunks are merged.
    pulse_times : array of int or DataArray, optional
        A DataArray may differ by line; all chunks are then merged.
    threads : int, optional
        By default every core; for Dask, one in each task.
    prf, wavelength, center_frequency, sound_speed, positive, angle, one_way
        As in `Track.velocity`. Those not given are taken from the attributes of `iq`. From 100 MHz
        on, a centre frequency found there is a radar's. `prf` may be a DataArray over the lines.

    Returns
    -------
    Dataset
        The arrays of a `Track`, with coordinates and units; `velocity` if it can be had; and the
        scalars `converged` and `model`, which `model_of` reads. A coordinate that has the name of
        one of these becomes input_frequency, and so on.
    """
    if not isinstance(iq, xr.DataArray) or iq.dtype.kind != "c":
        raise TypeError("iq must be a DataArray of complex values; give I + 1j * Q")
    field = field or line_dim is not None
    if wrap_lines and not field:
        raise ValueError("wrap_lines applies to a field only; give field=True")
    named = {"line": line_dim} if field else {}
    core = _core_dims(iq, named | {"gate": gate_dim, "pulse": pulse_dim})
    names = ["frequency", *_cf.UNCERTAINTY * uncertainty, *_cf.MOMENTS * moments]
    names += ["region"] * field
    rate, scale = _units(iq.attrs, prf, wavelength, center_frequency, sound_speed)
    if scale is not None:
        scale *= velocity_scale(2, 1, None, None, positive, angle, one_way=one_way)
    if not isinstance(prf, xr.DataArray):
        anchor = in_cycles(anchor, rate, scale)
    taken = {*names, "model", "converged", *["velocity"] * (scale is not None)}
    taken |= {"component"} if components else set()
    renamed = {name: f"input_{name}" for name in taken}
    iq, valid, anchor, scale, pulse_times = (
        _renamed(array, renamed) for array in (iq, valid, anchor, scale, pulse_times)
    )
    core = [renamed.get(str(dim), dim) for dim in core]
    template = iq.isel({core[-1]: 0}, drop=True)
    reference = anchor if isinstance(anchor, xr.DataArray) else None
    if reference is None and np.ndim(anchor) > 0:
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

    mask = _like(template, "valid", xr.DataArray(data=True) if valid is None else valid)
    known = _like(template, "anchor", xr.DataArray(np.nan) if reference is None else reference)
    inputs = [array.transpose(..., *core, missing_dims="ignore") for array in (iq, mask, known)]
    if isinstance(pulse_times, xr.DataArray):
        lines = inputs[0].isel({core[-2]: 0}, drop=True)
        by_line = pulse_times.ndim > 1
        pulse_times = (_like(lines, "pulse_times", pulse_times) if by_line else pulse_times).values
    layout = {"field": field, "times": pulse_times, "components": components}
    whole = bool(components) or np.ndim(pulse_times) > 1
    if lazy:
        merged = iq.dims if whole or is_previous(anchor) else core
        chunks = dict(inputs[0].chunk().chunksizes) | dict.fromkeys(merged, -1)
        inputs = [array.chunk({dim: chunks[dim] for dim in array.dims}) for array in inputs]
    model = _shared_model(inputs[0], inputs[1], layout, echo, prior, settings, thin=not whole)

    added = ["component"] if components else []
    kinds = [*("int32" if name == "region" else "float64" for name in names), "bool"]
    *arrays, converged = xr.apply_ufunc(
        functools.partial(_track_block, layout=layout, settings=settings, names=names),
        *inputs,
        model["model"],
        input_core_dims=[core, core[:-1], core[:-1], []],
        output_core_dims=[[*core[:-1], *added]] * len(names) + [[]],
        dask="parallelized",
        dask_gufunc_kwargs={
            "meta": tuple(np.empty(0, kind) for kind in kinds),
            "output_sizes": dict.fromkeys(added, components),
        },
    )
    result = model.assign(converged=converged.all() & model["converged"])
    for name, array in zip(names, arrays, strict=True):
        result[name] = array.transpose(*added, *template.dims)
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


def _renamed(array: Any, names: dict[str, str]) -> Any:
    if not isinstance(array, xr.DataArray):
        return array
    return array.rename({n: new for n, new in names.items() if n in {*array.coords, *array.dims}})


def _units(
    attributes: dict[Any, Any],
    prf: Any,
    wavelength: float | None,
    center_frequency: float | None,
    sound_speed: float | None,
) -> tuple[Any, Any]:
    """The PRF, and half its product with the wavelength. Attributes in doubt are left out."""
    notes: list[str] = []
    known = find_settings(dict(numeric_attributes("", attributes)), notes)
    for note in notes:
        warn(f"among the attributes, {note.replace('@', '')}")
    asked = not (prf is None and wavelength is None and center_frequency is None)
    speed = known.get("sound_speed") if sound_speed is None else sound_speed
    if wavelength is None and center_frequency is None:
        wavelength = known.get("wavelength")
        center_frequency = None if wavelength else known.get("center_frequency")
        speed = speed or usual_speed(center_frequency or 0)
    rate: Any = known.get("prf") if prf is None else prf
    if not asked and (rate is None or not (wavelength or center_frequency)):
        return rate, None
    if not isinstance(rate, xr.DataArray):
        return rate, velocity_scale(rate, wavelength, center_frequency, speed)
    if not (rate > 0).all():
        raise ValueError("prf must be positive on every line; give pulses a second")
    return rate, rate * velocity_scale(1, wavelength, center_frequency, speed)


def _fit(
    iq: NDArray[Any],
    valid: NDArray[Any],
    *,
    layout: dict[str, Any],
    echo: EchoChoice,
    prior: PriorChoice,
    settings: dict[str, Any],
    dims: tuple[Hashable, ...],
) -> NDArray[Any]:
    samples = Samples(iq, valid, **layout)
    samples.pulse_options = [f"pulse_dim={dim!r}" for dim in dims[-2::-1]]
    model, converged = model_for(samples, echo, prior, make_options(**settings))
    return np.array([model_to_json(model), str(converged)], _MODEL_TYPE)


def _shared_model(
    iq: xr.DataArray,
    valid: xr.DataArray,
    layout: dict[str, Any],
    echo: EchoChoice,
    prior: PriorChoice,
    settings: dict[str, Any],
    *,
    thin: bool,
) -> xr.Dataset:
    fit = functools.partial(
        _fit, layout=layout, echo=echo, prior=prior, settings=settings, dims=iq.dims
    )
    if iq.chunks is None:
        pair = fit(iq.data, valid.data)
    else:
        # A fit to no gates checks the arguments now, and is all that a fixed model needs.
        nothing = np.empty((0, 0, iq.shape[-1]), iq.dtype)
        pair = fit(nothing, np.empty((0, 0), bool), layout=layout | {"times": None})
        if isinstance(echo, str) or isinstance(prior, str):
            dask = _extras.load("dask", "xarray", "a chunked array")
            kept = thinning(valid.shape, 2 if layout["field"] else 1) if thin else ()
            task = dask.delayed(fit, pure=True)(iq.data[kept], valid.data[kept])
            pair = dask.array.from_delayed(task, (2,), _MODEL_TYPE)
    return xr.Dataset({"model": ((), pair[0]), "converged": ((), pair[1] == "True")})


def _track_block(
    iq: NDArray[Any],
    valid: NDArray[Any],
    reference: NDArray[Any],
    model: NDArray[Any],
    *,
    layout: dict[str, Any],
    settings: dict[str, Any],
    names: list[str],
) -> tuple[NDArray[Any], ...]:
    samples = Samples(iq, valid, **layout)
    known = reference_of(reference, samples) if settings["has_reference"] else None
    fixed = model_from_json(np.asarray(model).item())
    result = track_samples(
        samples, fixed, make_options(**settings), known, in_sequence=is_previous(settings["anchor"])
    )
    outer = samples.shape[: -2 if samples.field else -1]
    arrays = [getattr(result, name) for name in names]
    if samples.components:
        arrays = [np.moveaxis(array, 0, -1) for array in arrays]
    return *arrays, np.full(outer, result.converged)
