"""An ultrasound scan as I/Q with known axes, whether its file holds I/Q or RF."""

from dataclasses import dataclass

from .._scan.geometry import gate_spacing_of
from . import _rf
from ._axes import Roles, named_roles, with_hints
from ._files import FileProblem
from ._grid import elements_of, find_layout
from ._settings import leaf, usual_speed
from ._variables import Contents, Layout, Variable

_CHANNEL_NAMES = ("rawdata", "channeldata", "rcvdata")


@dataclass(frozen=True)
class Scan:
    iq: Variable
    layout: Layout | None
    step: int = 1  # The file's samples to one gate.


def layout_of(contents: Contents, samples: Variable, settings: dict[str, float]) -> Layout | None:
    """A grid sets the gate spacing among the settings."""
    layout = contents.layout or find_layout(contents.variables, samples, settings, contents.notes)
    if layout and layout.positions is not None:
        settings["gate_spacing"] = gate_spacing_of(layout.positions)
    return layout


def _refuse_channels(contents: Contents, name: str, rf: Variable) -> None:
    if (
        elements_of(contents.variables) in rf.shape
        or leaf(name).rstrip("0123456789") in _CHANNEL_NAMES
    ):
        raise _rf.not_beamformed(
            f"its real-valued array {name} {rf.shape} seems to hold the probe's channels (if they "
            "are beamformed lines, give --line-axis)"
        )


def from_rf(
    contents: Contents, name: str, scan: Scan, settings: dict[str, float], given: Roles
) -> Scan:
    """It brings the settings up to date. `given` holds the axes that the user named."""
    rf, layout = scan.iq, scan.layout or Layout({})
    if not contents.layout and layout.positions is None and "line" not in given:
        _refuse_channels(contents, name, rf)
    centre, rate = settings.get("center_frequency"), settings.get("sample_rate")
    if centre and "gate_spacing" in settings and (not rate or layout.positions is not None):
        speed = settings.get("sound_speed", usual_speed(centre))
        rate = speed / (2 * abs(settings["gate_spacing"]))
    if not (centre and rate):
        raise FileProblem(
            f"its array {rf.shape} is real-valued, and not I/Q. If it is beamformed RF, give "
            "--sample-rate and --center-frequency, and it will be demodulated"
        )
    rates = {"sample_rate": rate, "center_frequency": centre}
    known = with_hints(with_hints(given, named_roles(rf.dims)), layout.roles)
    axis = _rf.carrier_axis(rf, rates, known.get("gate"))
    iq, step = _rf.demodulated(rf, axis, rates)
    contents.notes.append(
        f"real RF, sampled at {rate:g} Hz along axis {axis}, is demodulated at {centre:g} Hz: "
        f"{rf.shape[axis]} samples give {iq.shape[axis]} gates"
    )
    settings["sample_rate"] = rate / step
    if "gate_spacing" in settings:
        settings["gate_spacing"] *= step
    positions = None if layout.positions is None else layout.positions[:, ::step]
    return Scan(iq, Layout(with_hints({"gate": axis}, layout.roles), positions), step)
