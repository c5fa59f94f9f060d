"""The commands that read I/Q: `track`, `fit` and `info`."""

import dataclasses
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from .. import io
from .._arguments.options import in_cycles, is_previous, make_options
from .._cf import UNCERTAINTY, arrays_of
from .._model import Model
from .._model.record import to_record
from .._plots.b_mode import Place
from .._plots.film_files import FILM_SUFFIXES, film_writer
from .._plots.loops import write_film
from .._result import Track
from .._scan.vessels import measure_vessels
from .._tracking.signal import block_of, track_signal
from .._tracking.signal_lines import PROGRESS
from ..io._model_file import HasModel
from ..io._results import format_of, holds_result
from . import chunks, picture, vessels
from .console import progress_of_passes
from .job import Job
from .outputs import check_outputs, folder_for

_MOST_CYCLES_OF_BAND = 5  # A band past this, with no sample rate, was meant in Hz.


def _print_model(model: HasModel) -> None:
    for role, values in to_record(model.echo, model.prior).items():
        if (kind := values.pop("kind")) != "background":
            print(f"{role:9} {kind}: {', '.join(f'{name} {v:.4g}' for name, v in values.items())}")
    if model.echo.background:
        print(f"found     {model.echo.background}")


def _print_range(track: Track, rate: float | None) -> None:
    shown = track.frequency
    if track.signal_probability is not None:
        echo = track.signal_probability > 0.5
        print(
            f"echo      in {echo.mean():.0%} of the {'gates' if track.time is None else 'blocks'}"
        )
        shown = shown[echo] if echo.any() else shown
    low, high = (extreme.reduce(shown, None) for extreme in (np.fmin, np.fmax))
    unit = "pulse" if track.time is None else "sample"
    print(f"frequency {low:.3f} to {high:.3f} cycles per {unit}; Nyquist is 0.5")
    if rate and track.time is not None:
        print(f"          {low * rate:.6g} to {high * rate:.6g} Hz")


def _choice(a: Namespace) -> dict[str, Any]:
    if not getattr(a, "model", None):
        return {"echo": a.echo or "spread", "prior": a.prior or "auto"}
    if a.echo or a.prior:
        raise ValueError("--model fixes the echo and the prior; leave out --echo and --prior")
    return io.load_model(a.model)._asdict()


def _track_signal(job: Job, a: Namespace, **options: Any) -> tuple[Track, Any]:
    """The track, and the samples that it is of."""
    samples, valid = chunks.load_signal(job, folder_for(a.output))
    rate = job.units.rate
    if a.band and not rate and max(map(abs, a.band)) > _MOST_CYCLES_OF_BAND:
        raise ValueError("--band is in Hz only if the sample rate is known; give --sample-rate")
    with progress_of_passes(PROGRESS):
        result = track_signal(
            samples,
            block=a.block,
            hop=a.hop,
            sample_rate=rate or 1,
            band=a.band,
            valid=valid,
            field=job.field,
            components=job.components,
            **_choice(a),
            **options,
        )
    block = block_of(result, rate or 1)
    remark = "" if isinstance(a.block, int) else " (chosen from the data)"
    known = f"{rate:g} Hz" if rate else "unknown, so 1"
    print(f"blocks    {block} samples, every {a.hop or block}{remark}; sample rate {known}")
    return result, samples


def _track_gates(job: Job, a: Namespace, **options: Any) -> Track:
    converted = make_options(
        **options, wrap_lines=a.wrap_lines, gates_per_wavelength=job.units.gates_per_wavelength
    )
    choice = _choice(a)
    if a.model:
        model, converged = Model(**choice), True
    else:
        model, converged = chunks.fit_job(job, **choice, options=converted)
    folder, in_sequence = folder_for(a.output), is_previous(a.anchor)
    return chunks.track_job(
        job, model, converted, folder, converged=converged, in_sequence=in_sequence
    )


def _job_for_outputs(a: Namespace, *, is_film: bool) -> Job:
    """Whatever would keep an output from being written fails here, before the work."""
    outputs, has_table = [a.output, a.plot, a.vessels], a.vessels is not None
    if not (a.output or a.plot or has_table):
        raise ValueError("nothing would be kept; give -o result.npz, or --plot result.png")
    check_outputs(outputs, [a.input, a.model])
    if a.output:
        format_of(a.output)
    if a.vessels:
        vessels.check_name(a.vessels, a.output)
    if is_film:
        film_writer(a.plot, a.frame_rate)
    job = Job(a, of_frames=is_film or has_table)
    check_outputs(outputs, job.source.files)
    frames = [size for size in job.shape[:-3] if size > 1]
    if has_table and (job.mode == "signal" or len(job.shape) < 3 or len(frames) > 1):
        raise ValueError(f"--vessels needs a frame or one loop, and the samples are {job.shape}")
    if is_film and (job.mode == "signal" or len(frames) != 1):
        raise ValueError(
            f"a film needs one loop, (frames, lines, gates, pulses), and the samples are "
            f"{job.shape}; end the picture's name in .png"
        )
    return job


def track(a: Namespace) -> None:
    is_film = Path(a.plot or "").suffix.lower() in FILM_SUFFIXES
    figure = picture.new_figure(a.plot) if a.plot and not is_film else None
    job = _job_for_outputs(a, is_film=is_film)
    print(*job.describe(), *job.units.describe(), sep="\n", flush=True)
    job.check_pulses()
    options = {name: getattr(a, name) for name in ("anchor", "clutter", "moments", "threads")}
    options["anchor"] = in_cycles(a.anchor, job.units.rate, job.units.scale)
    # Pictures and vessels need to know where there is an echo.
    options["uncertainty"] = a.uncertainty or bool(a.plot) or a.vessels is not None
    if job.mode == "signal":
        result, iq = _track_signal(job, a, **options)
    else:
        result, iq = _track_gates(job, a, **options), None
    _print_model(result)
    _print_range(result, job.units.rate)
    if a.output:
        unasked: dict[str, Any] = {} if a.uncertainty else dict.fromkeys(UNCERTAINTY)
        _write(job, a, dataclasses.replace(result, **unasked))
    strongest = picture.part_of(result, (0,)) if job.components else result
    if a.vessels is not None:
        table = measure_vessels(_as_loop(strongest), scale=job.units.scale, positions=job.positions)
        vessels.report(table, a.vessels, job.units.frame_rate)
    if is_film:
        _film(job, a.plot, strongest)
    elif figure and job.mode == "signal":
        picture.save_signal(figure, a.plot, result, iq, job.units.scale, field=job.field)
    elif figure:
        _draw(job, a, figure, strongest)
    if a.plot:
        print(f"wrote     {a.plot}")


def _write(job: Job, a: Namespace, result: Track) -> None:
    scale = job.units.scale
    arrays: dict[str, Any] = {
        n: job.to_file_order(v) for n, v in arrays_of(result).items() if n != "time"
    }
    velocity = None
    if scale is not None:
        velocity = chunks.allocate(arrays["frequency"].shape, float, folder_for(a.output))
        np.multiply(arrays["frequency"], scale, out=velocity)
    stored = dataclasses.replace(result, **arrays)
    io.write(
        a.output,
        stored,
        velocity=velocity,
        positive=a.positive,
        dims=job.result_dims(moments=a.moments),
        angle=a.angle,
        coordinates=job.coordinates(moments=a.moments),
    )
    print(f"wrote     {a.output}")


def _as_loop(track: Track) -> Track:
    shape = (-1, *track.frequency.shape[-2:])
    arrays: dict[str, Any] = {name: a.reshape(shape) for name, a in arrays_of(track).items()}
    return dataclasses.replace(track, **arrays)


def _film(job: Job, path: str, result: Track) -> None:
    units, frames = job.units, list(np.ndindex(job.shape[:-3]))
    place = Place(units.gate_spacing, units.line_spacing, job.positions)
    loop = _as_loop(result)
    write_film(loop, lambda i: job.frame(frames[i]), path, units.scale, place, units.frame_rate)


def _draw(job: Job, a: Namespace, figure: Any, result: Track) -> None:
    frames = result.frequency.shape[:-2]
    middle = tuple(size // 2 for size in frames)
    iq = job.frame(middle)
    if job.pulse_times:
        iq = picture.on_even_times(iq, job.pulse_times)
    degree = a.clutter if isinstance(a.clutter, int) else None
    is_loop = sum(size > 1 for size in frames) == 1 and not a.wrap_lines
    loop = measure_vessels(_as_loop(result), scale=job.units.scale) if is_loop else None
    shown = picture.part_of(result, middle)
    picture.save(figure, a.plot, shown, iq, job.units, degree, a.wrap_lines, job.positions, loop)


def fit(a: Namespace) -> None:
    job = Job(a)
    check_outputs([a.output], job.source.files)
    if a.output and Path(a.output).suffix.lower() != ".json":
        raise ValueError(f"{a.output}: a model is saved as JSON; end its name in .json")
    print(*job.describe(), sep="\n", flush=True)
    job.check_pulses()
    if job.mode == "signal":
        result, _ = _track_signal(job, a, clutter=a.clutter, threads=a.threads)
        model = Model(result.echo, result.prior)
    else:
        options = make_options(clutter=a.clutter, threads=a.threads)
        model, _ = chunks.fit_job(job, **_choice(a), options=options)
    _print_model(model)
    if a.output:
        io.save_model(a.output, model)
        print(f"wrote     {a.output}")


def info(a: Namespace) -> None:
    if Path(a.input).suffix.lower() == ".json":
        _print_model(io.load_model(a.input))
        return
    if a.dtype is None and holds_result(a.input):
        result = io.read_result(a.input)
        sizes = zip(result.dims, result.track.frequency.shape, strict=True)
        names = [*arrays_of(result.track), *["velocity"] * (result.velocity is not None)]
        print(f"result    {', '.join(names)}")
        print(f"axes      {', '.join(f'{dim} {size}' for dim, size in sizes)}")
        _print_model(result.track)
        return
    job = Job(a)
    print(*job.describe(), *job.units.describe(), sep="\n")
    for name, value in job.source.settings.items():
        print(f"setting   {name} {value:g}")
