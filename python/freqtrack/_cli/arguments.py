"""The command's options and their help."""

import argparse
import re
from typing import NoReturn

from .. import _core
from .._arguments.options import ANCHOR_NAMES, AUTO, MEASURED_ANCHOR
from .._model.record import ECHO_NAMES, PRIOR_NAMES

_EXAMPLES = """examples:
  freqtrack demo
  freqtrack info scan.mat
  freqtrack dealias volume.h5 -o volume.nc --plot
  freqtrack track scan.mat -o result.nc --plot result.png
  freqtrack track loop.uff --anchor previous --plot loop.gif --vessels
  freqtrack track radar.wav --band 300,2500 --plot car.png
  freqtrack track sweep.nc --mode field --wrap-lines --positive away -o winds.nc
  freqtrack track capture.raw --dtype int16 --shape 104,352,12 --offset 28 --mode field --plot a.png
"""


class _Parser(argparse.ArgumentParser):
    def __init__(self, *arguments: object, **keywords: object) -> None:
        super().__init__(*arguments, allow_abbrev=False, **keywords)  # type: ignore[arg-type,misc]
        # So that "--shape -1,128,8" and "--anchor -1e-1" are values, not options.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"freqtrack: error: {message}; see {self.prog} --help\n")


def sizes(text: str) -> tuple[int, ...]:
    return tuple(int(size) for size in re.split(r"[,x ]+", text.strip("()[] ,")))


def anchor(text: str) -> str | float:
    return text if text in ANCHOR_NAMES or MEASURED_ANCHOR.fullmatch(text) else float(text)


def block(text: str) -> str | int:
    return text if text == "auto" else int(text)


def band(text: str) -> tuple[float, float]:
    low, high = re.split(r"[,:]", text)
    return float(low), float(high)


def clutter(text: str) -> str | int | None:
    if isinstance(text, type(AUTO)) or text in ("auto", "tissue"):
        return text
    return None if text == "none" else int(text)


def _add_input(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input", help=".npy, .npz, .mat, HDF5, UFF, zea, NetCDF, SigMF, .wav, text or raw binary"
    )
    add = parser.add_argument_group("reading").add_argument
    add("--variable", metavar="NAME", help="the array to take, or two as in IData,QData")
    add("--dtype", help="read raw binary of this type, such as int16, '>i2' or complex64")
    add("--shape", type=sizes, help="of raw binary or a flat recording, as in -1,352,12")
    add("--offset", type=int, default=0, metavar="BYTES", help="of header before raw binary")
    add("--decimal", choices=(".", ","), metavar="MARK", help="a text table's decimal mark")
    add("--conjugate", action="store_true", help="for I/Q of the opposite sign")
    add("--sample-rate", type=float, metavar="HZ", help="of a long signal, or of RF in depth")
    add("--center-frequency", type=float, metavar="HZ", help="of the transmitted pulse")
    add("--ignore-valid", action="store_true", help="use all gates, whatever the file's valid says")

    add = parser.add_argument_group("layout").add_argument
    add(
        "--mode",
        choices=("lines", "field", "signal"),
        help="each line alone (default); whole frames (default for RF, a scanner's file, a film "
        "and --vessels); or a long recording (default for 1 axis)",
    )
    add(
        "--pulse-axis",
        type=int,
        metavar="N",
        help="counted from 0; by default from the data, or the last",
    )
    add("--gate-axis", type=int, metavar="N", help="by default the last other axis")
    add("--line-axis", type=int, metavar="N", help="of a field; by default the last other axis")
    add(
        "--block",
        type=block,
        metavar="N",
        help="samples a block of a signal, or auto; by default 8, unless that is too short. "
        "With --mode field, the array is depths by samples",
    )
    add("--hop", type=int, metavar="N", help="samples between blocks (default: a block)")
    add("--band", type=band, metavar="LOW,HIGH", help="where the signal is, in Hz, as in 300,2500")
    add("--pulse-times", type=sizes, metavar="T", help="of staggered pulses, as in 0,2,5,7,10")


def _add_model(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("model").add_argument
    add("--echo", choices=ECHO_NAMES, help="the law to fit (default spread)")
    add("--components", type=int, metavar="N", help="echoes to track in each gate, up to 4")
    add("--prior", choices=PRIOR_NAMES, help="the prior to fit (default auto)")
    add(
        "--clutter",
        type=clutter,
        default=AUTO,
        help="auto (default) learns tissue, ground and noise; tissue shows only what moves against "
        "it; none; or a polynomial's degree",
    )
    add("--threads", type=int, metavar="N", help="by default every core")


def _add_tracking(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("tracking").add_argument
    add("--model", metavar="JSON", help="a model from 'freqtrack fit', in place of a fit")
    add(
        "--anchor",
        type=anchor,
        help="auto (default), previous for a cine loop, first, center, edge, "
        "or the first gate's rough value, as in 1.2 (cycles per pulse), 800Hz or -3m/s. "
        "Of a signal, it also picks the line",
    )
    add("--wrap-lines", action="store_true", help="a field's last line borders its first")
    add("--uncertainty", action="store_true", help="add std and the two probabilities")
    add("--moments", action="store_true", help="add the echo's power, SNR and spectral width")

    add = parser.add_argument_group("velocity", "These override the file's own.").add_argument
    add("--prf", type=float, metavar="HZ", help="pulses a second")
    add("--sound-speed", type=float, metavar="M/S", help="default 1540, or light's from 100 MHz")
    add("--wavelength", type=float, metavar="M", help="in place of the centre frequency and speed")
    for name, way, text in (
        ("--one-way", True, "the source moves, as a beacon does; the default for SigMF"),
        ("--two-way", False, "the signal is an echo; the default for other files"),
    ):
        add(name, dest="one_way", action="store_const", const=way, help=text)
    add("--positive", choices=("toward", "away"), default="toward", help="default toward")
    add("--angle", type=float, default=0.0, metavar="DEGREES", help="between the beam and the flow")

    add = parser.add_argument_group("geometry", "These override the file's own.").add_argument
    add(
        "--gate-spacing",
        type=float,
        metavar="M",
        help="in depth; negative if gates run toward the probe. It helps to find the fold",
    )
    add("--line-spacing", type=float, metavar="M", help="at the probe's face")
    add("--start-depth", type=float, metavar="M", help="of the nearest gate")
    add("--steer", type=float, metavar="DEGREES", help="by which the lines lean toward the last")
    add("--sector", type=float, metavar="DEGREES", help="from the first line to the last")
    add("--frame-rate", type=float, metavar="HZ", help="of a cine loop")


def _add_dealiasing(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "inputs", nargs="+", metavar="FILE", help="CfRadial, ODIM, NEXRAD Level II, Sigmet and more"
    )
    add("-o", "--output", metavar="OUT", help="CfRadial ending in .nc, ODIM in .h5, or a folder")
    add("--odim", action="store_true", help="write ODIM into the folder, and not CfRadial")
    add("--join", action="store_true", help="the files are the sweeps of one volume")
    add(
        "--plot",
        nargs="?",
        const=True,
        metavar="PICTURE",
        help="before and after; by default beside the output",
    )
    add("--sweep", type=int, metavar="N", help="to draw; by default the one most aliased")
    add("--field", metavar="NAME", help="the velocity; by default found by its name")
    add("--nyquist", type=float, metavar="M/S", help="by default the file's own")
    add("--reference", metavar="NAME", help="a field of the file that holds a rough velocity")
    add("--sounding", metavar="FILE", help="the wind by height, as a text table or NetCDF")
    add("--previous", metavar="FILE", help="the volume before, as this command wrote it")
    add("--series", action="store_true", help="the files follow each other; each leans on the last")
    add("--uncertainty", action="store_true", help="add wrong_fold_probability")
    add("--threads", type=int, metavar="N", help="by default every core")


def _add_simulation(parser: argparse.ArgumentParser, pulses: int) -> None:
    add = parser.add_argument
    add("--lines", type=int, default=64, metavar="N", help="default 64")
    add("--gates", type=int, default=128, metavar="N", help="default 128")
    add("--pulses", type=int, default=pulses, metavar="N", help=f"default {pulses}")
    add("--snr-db", type=float, default=10, metavar="DB", help="default 10")
    add("--width", type=float, default=0.04, help="of the spectrum, in cycles (default 0.04)")
    add("--seed", type=int, default=0, metavar="N", help="default 0")


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="freqtrack",
        description="Doppler frequency and velocity beyond the Nyquist limit, from I/Q.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"freqtrack {_core.version()}")
    commands = parser.add_subparsers(dest="command", required=True, title="commands")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary.capitalize() + ".")

    track = command("track", "track a recording, and write the result")
    track.add_argument("-o", "--output", metavar="OUT", help=".npz, .nc, .mat or .csv")
    track.add_argument(
        "--plot",
        metavar="PICTURE",
        help=".png, .pdf or .svg, of the middle frame; or .gif or .mp4, for a loop's film",
    )
    track.add_argument(
        "--vessels",
        nargs="?",
        const="",
        metavar="CSV",
        help="print each vessel's peak and mean velocity and its area, or save them",
    )
    fit = command("fit", "fit a model to a recording, and print or save it")
    fit.add_argument("-o", "--output", metavar="JSON", help="for 'freqtrack track --model'")
    for each in (track, fit):
        _add_input(each)
        _add_model(each)
    _add_tracking(track)
    _add_dealiasing(command("dealias", "unfold the velocities in weather-radar files"))
    _add_input(command("info", "say what a recording or a result holds"))
    simulate = command("simulate", "write a simulated recording, with its truth")
    simulate.add_argument("-o", "--output", metavar="OUT", required=True, help=".npz or .npy")
    _add_simulation(simulate, 4)
    demo = command("demo", "track a simulated raw frame, beside the usual methods")
    demo.add_argument("--plot", metavar="PICTURE", help=".png, .pdf or .svg")
    _add_simulation(demo, 8)
    return parser
