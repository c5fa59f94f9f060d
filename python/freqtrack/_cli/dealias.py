"""`freqtrack dealias`: radar files in, and CfRadial or ODIM out."""

import os
from argparse import Namespace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._radar import files, output
from .._radar.from_pyart import dealias_radar, find_velocity, table_of
from .._radar.names import floats
from .._radar.picture import draw_sweep
from .._radar.reference import read_sounding
from .._radar.scans import SAME_SITE, ray_times
from .._radar.volume import Sweep
from . import picture
from .console import FAILURES, describe_failure, say, with_progress
from .outputs import check_outputs

_SUFFIXES = (".nc", *output.ODIM_SUFFIXES)
_LONGEST_PAUSE = 3600  # Seconds, after which a volume says little of the next.
_IN_DOUBT = 0.1


class _Earlier(NamedTuple):
    """A dealiased volume."""

    sweeps: list[Sweep]
    site: Any
    time: float

    @classmethod
    def of(cls, radar: Any) -> "_Earlier":
        return cls(table_of(radar).dealiased_sweeps(), *_place_and_time(radar))

    def precedes(self, radar: Any) -> bool:
        site, time = _place_and_time(radar)
        return (
            not (abs(site - self.site) > SAME_SITE).any()
            and abs(time - self.time) <= _LONGEST_PAUSE
        )


def _place_and_time(radar: Any) -> tuple[Any, float]:
    site = np.array([floats(own["data"]).flat[0] for own in (radar.latitude, radar.longitude)])
    return site, float(ray_times(radar)[0])


def _destinations(a: Namespace, inputs: list[str]) -> list[tuple[str | None, str | None]]:
    """For each input, where its result and its picture go."""
    if not (a.output or a.plot):
        raise ValueError("nothing would be kept; give -o result.nc, or --plot")
    in_folder = a.output and (
        len(inputs) > 1 or os.path.isdir(a.output) or not Path(a.output).suffix
    )
    if a.output and in_folder == (
        Path(a.output).suffix.lower() in _SUFFIXES and not os.path.isdir(a.output)
    ):
        raise ValueError(
            f"{a.output}: give a folder, or for one input a name that ends in .nc or .h5"
        )
    if isinstance(a.plot, str) and len(inputs) > 1:
        raise ValueError("several inputs need a picture each; give --plot with no name, and last")
    if a.odim and a.output and not in_folder and Path(a.output).suffix.lower() == ".nc":
        raise ValueError(f"--odim does not go with {a.output}; end its name in .h5")
    suffix = ".h5" if a.odim else ".nc"
    results = [
        Path(a.output or "", f"{Path(path).name.removesuffix(suffix)}.dealiased{suffix}")
        for path in inputs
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


def _summarize(name: str, radar: Any, source: str, fields: dict[str, Any]) -> tuple[Any, Any]:
    """Returns where there is an echo, and where it was unfolded."""
    corrected = fields["corrected_velocity"]["data"]
    noise = fields["velocity_is_noise"]["data"].data == 1
    echo = ~corrected.mask & ~noise
    before, after = np.ma.getdata(radar.fields[source]["data"])[echo], corrected.data[echo]
    unfolded = np.zeros_like(echo)
    unfolded[echo] = abs(after - before) > 0.01
    gates = max(len(after), 1)
    doubts = fields["wrong_fold_probability"]["data"].data[echo]
    doubtful = np.count_nonzero(doubts > _IN_DOUBT) / gates
    print(
        f"{name}: {source}, sweeps {radar.nsweeps}; {len(after)} gates of echo, "
        f"{np.count_nonzero(unfolded) / gates:.1%} of them unfolded, "
        f"up to {abs(after).max(initial=0):.1f} m/s, and {doubtful:.1%} in doubt; "
        f"{np.count_nonzero(noise)} of noise"
    )
    if doubtful > 0.5:
        say(
            "warning", f"{name}: the whole scan may be off by a fold; give --sounding or --previous"
        )
    return echo, unfolded


def _dealias_volume(
    paths: list[str],
    destination: tuple[str | None, str | None],
    a: Namespace,
    wind: Any,
    earlier: _Earlier | None,
) -> _Earlier | None:
    """Returns this volume, if the next is to lean on it."""
    result, plot = destination
    figure = picture.new_figure(plot) if plot else None
    original = paths[0] if len(paths) == 1 else None
    radar = files.read(original or paths)
    source = find_velocity(radar, a.field)
    if a.sweep is not None and not 0 <= a.sweep < radar.nsweeps:
        raise ValueError(f"--sweep is {a.sweep}; give 0 to {radar.nsweeps - 1}")
    if earlier and earlier.precedes(radar):
        wind = earlier.sweeps
    elif earlier:
        say(
            "warning", f"{paths[0]}: the volume before is of another radar or hour, and is not used"
        )
    fields = dealias_radar(
        radar, source, a.nyquist, None, wind, uncertainty=True, threads=a.threads
    )
    echo, unfolded = _summarize(paths[0], radar, source, fields)
    names = {}
    for made, field in fields.items():
        names[made] = made
        while names[made] in radar.fields:  # The input's own fields are all kept.
            names[made] += "_freqtrack"
        radar.add_field(names[made], field)
    done = _Earlier.of(radar) if a.series else None
    if not a.uncertainty:
        del radar.fields[names.pop("wrong_fold_probability")]
    if result:
        output.write(result, radar, names, source, original)
        print(f"wrote     {result}")
    if figure and plot:
        counts = [(unfolded[rays].sum(), echo[rays].sum()) for rays in radar.iter_slice()]
        sweep = counts.index(max(counts)) if a.sweep is None else a.sweep
        after = np.where(echo, floats(fields["corrected_velocity"]["data"]), np.nan)
        panels = {
            f"sweep {sweep}, measured": radar.fields[source]["data"],
            "dealiased, less noise": after,
        }
        draw_sweep(figure, radar, sweep, panels)
        picture.write(figure, plot)
        print(f"wrote     {plot}")
    return done


def dealias(a: Namespace) -> None:
    if a.reference and a.sounding:
        raise ValueError("--reference and --sounding both give a rough wind; give one")
    volumes = [a.inputs] if a.join else [[path] for path in a.inputs]
    destinations = _destinations(a, [paths[0] for paths in volumes])
    check_outputs(
        [path for pair in destinations for path in pair], [*a.inputs, a.sounding, a.previous]
    )
    wind = read_sounding(a.sounding) if a.sounding else a.reference
    earlier = _Earlier.of(files.read(a.previous)) if a.previous else None
    if earlier and not earlier.sweeps:
        raise ValueError(f"{a.previous} has no corrected_velocity or VRADDH; dealias it first")
    failed = 0
    for paths, destination in with_progress(
        [*zip(volumes, destinations, strict=True)], "dealiasing", "file"
    ):
        try:
            earlier = _dealias_volume(paths, destination, a, wind, earlier) or earlier
        except (
            Exception
        ) as error:  # Py-ART raises all manner of things at a file that it distrusts.
            cause = describe_failure(error) if isinstance(error, FAILURES) else repr(error)
            message = cause if any(path in cause for path in paths) else f"{paths[0]}: {cause}"
            if len(volumes) == 1:
                raise ValueError(message) from error
            failed += 1
            say("error", message)
    if failed:
        raise ValueError(f"{failed} of {len(volumes)} files failed, and the others are done")
