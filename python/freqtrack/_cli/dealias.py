"""`freqtrack dealias`: radar files in, CfRadial out."""

import os
from argparse import Namespace
from pathlib import Path

import numpy as np

from .._radar import files
from .._radar.from_pyart import dealias_radar, find_velocity
from .._radar.picture import draw_sweep
from .._radar.volume import floats
from . import picture
from .console import FAILURES, describe_failure, say, with_progress
from .outputs import check_outputs


def _destinations(a: Namespace) -> list[tuple[str | None, str | None]]:
    """For each input, where its result and its picture go."""
    if not (a.output or a.plot):
        raise ValueError("nothing would be kept; give -o result.nc, or --plot")
    in_folder = a.output and (
        len(a.inputs) > 1 or os.path.isdir(a.output) or not Path(a.output).suffix
    )
    if a.output and in_folder == (
        Path(a.output).suffix.lower() == ".nc" and not os.path.isdir(a.output)
    ):
        raise ValueError(f"{a.output}: give a folder, or for one input a name that ends in .nc")
    if isinstance(a.plot, str) and len(a.inputs) > 1:
        raise ValueError("several inputs need a picture each; give --plot with no name, and last")
    results = [
        Path(a.output or "", f"{Path(path).name.removesuffix('.nc')}.dealiased.nc")
        for path in a.inputs
    ]
    if a.output and not in_folder:
        results = [Path(a.output)]
    if len(set(results)) < len(results):
        raise ValueError("two inputs have the same name; dealias them into separate folders")
    if in_folder:
        os.makedirs(a.output, exist_ok=True)
    return [
        (
            str(path) if a.output else None,
            str(path.with_suffix(".png")) if a.plot is True else a.plot,
        )
        for path in results
    ]


def _dealias_file(path: str, output: str | None, plot: str | None, a: Namespace) -> None:
    figure = picture.new_figure(plot) if plot else None
    radar = files.read(path)
    source = find_velocity(radar, a.field)
    if a.sweep is not None and not 0 <= a.sweep < radar.nsweeps:
        raise ValueError(f"--sweep is {a.sweep}; give 0 to {radar.nsweeps - 1}")
    options = {"uncertainty": a.uncertainty, "threads": a.threads}
    fields = dealias_radar(radar, source, a.nyquist, None, a.reference, **options)
    before, after = (
        floats(radar.fields[source]["data"]),
        floats(fields["corrected_velocity"]["data"]),
    )
    noise = floats(fields["velocity_is_noise"]["data"]) == 1
    echo = np.isfinite(after) & ~noise
    unfolded = echo & (abs(after - before) > 0.01)
    moved = unfolded.sum() / max(echo.sum(), 1)
    print(
        f"{path}: {source}, sweeps {radar.nsweeps}; {echo.sum()} gates of echo, {moved:.1%} of "
        f"them unfolded, up to {abs(after[echo]).max(initial=0):.1f} m/s; {noise.sum()} of noise"
    )
    if output:
        for name, field in fields.items():
            while name in radar.fields:  # The input's own fields are all kept.
                name += "_freqtrack"
            radar.add_field(name, field)
        files.write(output, radar)
        print(f"wrote     {output}")
    if figure and plot:
        counts = [(unfolded[rays].sum(), echo[rays].sum()) for rays in radar.iter_slice()]
        sweep = counts.index(max(counts)) if a.sweep is None else a.sweep
        after[noise] = np.nan
        draw_sweep(
            figure,
            radar,
            sweep,
            {f"sweep {sweep}, measured": before, "dealiased, less noise": after},
        )
        picture.write(figure, plot)
        print(f"wrote     {plot}")


def dealias(a: Namespace) -> None:
    destinations = _destinations(a)
    check_outputs([path for pair in destinations for path in pair], a.inputs)
    failed = 0
    for path, (output, plot) in with_progress(
        [*zip(a.inputs, destinations, strict=True)], "dealiasing", "file"
    ):
        try:
            _dealias_file(path, output, plot, a)
        except (
            Exception
        ) as error:  # Py-ART raises all manner of things at a file that it distrusts.
            cause = describe_failure(error) if isinstance(error, FAILURES) else repr(error)
            message = cause if path in cause else f"{path}: {cause}"
            if len(a.inputs) == 1:
                raise ValueError(message) from error
            failed += 1
            say("error", message)
    if failed:
        raise ValueError(f"{failed} of {len(a.inputs)} files failed, and the others are done")
