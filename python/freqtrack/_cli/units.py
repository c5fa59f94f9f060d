"""The velocity scale and the places of the gates, from the options and the file's settings."""

from argparse import Namespace

from .. import _checks
from .._arguments.samples import Floats
from .._result import velocity_scale
from .._scan.geometry import gate_positions
from ..io._reading import Source
from ..io._settings import usual_speed

# Outside this, a file's sample rate is not that of its gates, or the echo stays in its gate.
_PLAUSIBLE_GATES_PER_WAVELENGTH = 1e3


class Units:
    """Whatever cannot be had is None. Lengths are in metres."""

    def __init__(self, source: Source, a: Namespace, *, signal: bool) -> None:
        self._signal = signal
        self._known = _overridden(source, a)
        self.positive: str = getattr(a, "positive", "toward")
        self.angle: float = getattr(a, "angle", 0.0)
        self.rate = self._known.get("prf") or (self._known.get("sample_rate") if signal else None)
        self.wavelength = self._known.get("wavelength")
        if self.wavelength is None and "center_frequency" in self._known:
            self.wavelength = self._speed() / self._known["center_frequency"]
        way = getattr(a, "one_way", None)
        self.one_way = source.one_way if way is None else way
        self.scale = None
        if self.rate and self.wavelength:
            self.scale = velocity_scale(
                self.rate,
                self.wavelength,
                None,
                None,
                self.positive,
                self.angle,
                one_way=self.one_way,
            )
        self.line_spacing = self._known.get("line_spacing")
        self.frame_rate = self._known.get("frame_rate")
        self.gate_spacing = None if signal else self._gate_spacing(a, source.step)
        self._own_positions = source.layout.positions if source.layout else None
        self._geometry = {
            name: getattr(a, name)
            for name in ("start_depth", "steer", "sector")
            if getattr(a, name, None) is not None
        }
        if self._geometry or getattr(a, "gate_spacing", None) or getattr(a, "line_spacing", None):
            self._own_positions = None
        self.start_depth: float = self._geometry.get("start_depth", 0.0)
        if self._own_positions is not None:
            self.start_depth = float(self._own_positions[len(self._own_positions) // 2, 0, 1])
        self.gates_per_wavelength = None
        if self.gate_spacing and self.wavelength:
            self.gates_per_wavelength = self.wavelength / self.gate_spacing
            if abs(self.gates_per_wavelength) > _PLAUSIBLE_GATES_PER_WAVELENGTH:
                raise ValueError(
                    f"gates {self.gate_spacing:g} m apart are {self.gates_per_wavelength:.3g} to a "
                    "wavelength, which cannot be; give --gate-spacing in metres"
                )

    def positions(self, lines: int, gates: int) -> Floats | None:
        """The options' geometry, or else the file's."""
        if self._own_positions is not None and self._own_positions.shape[:2] == (lines, gates):
            return self._own_positions
        if self.gate_spacing and (self.line_spacing or "sector" in self._geometry):
            spacings = {"gate_spacing": self.gate_spacing, "line_spacing": self.line_spacing}
            places = gate_positions(lines, gates, **(spacings | self._geometry))
            return places if min(lines, gates) > 1 else None
        if self._geometry.keys() - {"start_depth"} or (self._geometry and not self.gate_spacing):
            raise ValueError(
                "the gates cannot be placed; give --gate-spacing, and --line-spacing or --sector"
            )
        return None

    def _speed(self) -> float:
        return self._known.get("sound_speed", usual_speed(self._known.get("center_frequency", 0)))

    def _gate_spacing(self, a: Namespace, step: int) -> float | None:
        if getattr(a, "gate_spacing", None) is not None:
            _checks.positive("the size of --gate-spacing", abs(a.gate_spacing))
            return float(a.gate_spacing) * step
        known = self._known
        if "gate_spacing" in known:
            return known["gate_spacing"]
        # A sample rate near the PRF is that of the pulses.
        along_gates = known.get("sample_rate", 0) > max(4 * known.get("prf", 0), 1e5)
        if along_gates and known.keys() & {"sound_speed", "center_frequency"}:
            return self._speed() / (2 * known["sample_rate"])
        return None

    def describe(self) -> list[str]:
        lines = [self._describe_velocity()]
        if self.gate_spacing:
            use = "give --wavelength or --center-frequency to find the fold by it"
            if self.gates_per_wavelength:
                use = f"{self.gates_per_wavelength:.3g} to a wavelength"
            lines.append(f"gates     {1e3 * self.gate_spacing:.4g} mm apart; {use}")
        return lines

    def _describe_velocity(self) -> str:
        if self.scale is None:
            if self.rate is None:
                return f"velocity  none: give {'--sample-rate' if self._signal else '--prf'}"
            known = f"; the sample rate is {self.rate:g} Hz" if self._signal else ""
            return f"velocity  none: give --wavelength or --center-frequency{known}"
        how = f"wavelength {self.wavelength:g} m"
        if "wavelength" not in self._known:
            assumed = "" if "sound_speed" in self._known else " (assumed)"
            centre = self._known["center_frequency"]
            how = f"centre {centre:g} Hz, speed {self._speed():g} m/s{assumed}"
        if self.one_way:
            how += ", one way (give --two-way for an echo)"
        if self.angle:
            how += f", angle {self.angle:g} degrees"
        nyquist = f"Nyquist {abs(self.scale) / 2:.4g} m/s"
        rate = "sample rate" if self._signal else "PRF"
        return f"velocity  {rate} {self.rate:g} Hz, {how}; {nyquist}, positive {self.positive}"


def _overridden(source: Source, a: Namespace) -> dict[str, float]:
    names = ("prf", "wavelength", "center_frequency", "sound_speed", "line_spacing", "frame_rate")
    given = {
        name: _checks.positive("--" + name.replace("_", "-"), getattr(a, name))
        for name in names
        if getattr(a, name, None) is not None
    }
    known = dict(source.settings)
    if a.sample_rate is not None and not source.demodulated:
        # Beside a PRF it is the rate along the gates, and alone another name for the PRF.
        rate = _checks.positive("--sample-rate", a.sample_rate)
        given["sample_rate" if "prf" in given else "prf"] = rate
    if "center_frequency" in given or ("sound_speed" in given and "center_frequency" in known):
        known.pop("wavelength", None)
    return known | given
