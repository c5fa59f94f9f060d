"""Raw colour-flow frames with a known truth, imaged from point scatterers that move.

No spectrum is assumed: broadening, the envelope's motion and clutter in the lumen all come from the
motion and a Gaussian point-spread function with a pedestal. Lengths are in wavelengths. A place or
a velocity is complex, x + jz, with z away from the probe. Speeds are in cycles per pulse, so a
scatterer travels half its speed in a pulse. The noise has a power of one.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal, sparse
from scipy.spatial import KDTree

Field = Callable[[np.ndarray], np.ndarray]  # From places to the blood's velocity; NaN in tissue.
MARGIN = 8  # Scatterers are seeded this far beyond the frame.
FINE = 4  # Points a wavelength, where a field is tabulated.


@dataclass(frozen=True)
class Probe:
    lines: int = 48
    gates: int = 128
    gates_per_wavelength: float = 2
    pitch: float = 1
    pulse: float = 0.9  # The deviations of the amplitude's spread, along the beam and across it.
    beam: float = 0.9

    @property
    def size(self) -> complex:
        return self.lines * self.pitch + 1j * self.gates / self.gates_per_wavelength

    def places(self) -> np.ndarray:
        line, gate = np.indices((self.lines, self.gates))
        return line * self.pitch + 1j * gate / self.gates_per_wavelength

    def image(self, places: np.ndarray, amplitudes: np.ndarray) -> np.ndarray:
        across = _spread(places.real / self.pitch, self.beam / self.pitch, self.lines)
        spacing = self.gates_per_wavelength
        along = _spread(places.imag * spacing, self.pulse * spacing, self.gates)
        echoes = amplitudes * np.exp(-4j * np.pi * places.imag)
        sharp = (across.T @ sparse.diags_array(echoes) @ along).toarray()
        return sharp + 0.1 * ndimage.gaussian_filter1d(sharp, 3 * self.beam / self.pitch, axis=0)


@dataclass(frozen=True)
class Phantom:
    iq: np.ndarray
    truth: np.ndarray  # At the gate's middle; NaN in tissue.
    seen: np.ndarray  # The mean over the blood under the point-spread function.
    clear: np.ndarray  # Tissue that no blood's main lobe reaches.
    gates_per_wavelength: float

    @property
    def lumen(self) -> np.ndarray:
        return np.isfinite(self.truth)

    def error(self, frequency: np.ndarray) -> np.ndarray:
        """From the nearer of the two truths; NaN outside the lumen."""
        return np.minimum(abs(frequency - self.truth), abs(frequency - self.seen))


def _spread(centres: np.ndarray, deviation: float, size: int) -> sparse.csr_array:
    reach = int(4.5 * deviation) + 1
    columns = np.round(centres).astype(int)[:, None] + np.arange(-reach, reach + 1)
    values = np.exp(-(((columns - centres[:, None]) / deviation) ** 2) / 2)
    values *= (columns >= 0) & (columns < size)
    starts = np.arange(len(centres) + 1) * columns.shape[1]
    return sparse.csr_array(
        (values.ravel(), columns.clip(0, size - 1).ravel(), starts), (len(centres), size)
    )


def _tabulated(field: Field, size: complex, margin: float) -> Field:
    """Scatterers ask at every pulse, and a table answers far sooner."""
    x, z = (np.arange(-margin, side + margin, 1 / FINE) for side in (size.real, size.imag))
    table = field(x[:, None] + 1j * z)

    def look_up(places: np.ndarray) -> np.ndarray:
        at = (np.array([places.real, places.imag]) + margin) * FINE
        moving = ndimage.map_coordinates(np.nan_to_num(table), at, order=1, mode="nearest")
        inside = ndimage.map_coordinates(1.0 * np.isfinite(table), at, order=0, mode="nearest")
        return np.where(inside > 0, moving, np.nan)

    return look_up


def scan(
    rng: np.random.Generator,
    probe: Probe,
    field: Field,
    *,
    pulses: int = 8,
    blood_db: float = 12,
    tissue_db: float = 30,
    motion: Callable[[np.ndarray, float], np.ndarray] = lambda places, _: 0 * places + 0.003j,
    overlap: float = 0,
    turbulence: float = 0.02,
) -> Phantom:
    """`tissue_db` is over the blood, and a still reverberation lies 32 dB under that.

    `motion(places, time)` moves tissue and blood alike. `overlap` is the tissue's amplitude within
    a vessel, as when that is thinner than the slice. `turbulence` is a share of the blood's speed.
    """
    margin = MARGIN + pulses / 5
    flow = _tabulated(field, probe.size, margin)
    density = 1 / (probe.pulse * probe.beam)
    sides = np.array([probe.size.real, probe.size.imag]) + 2 * margin

    def gaussian(*shape: int) -> np.ndarray:
        return rng.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)

    def seed(decibels: float) -> tuple[np.ndarray, np.ndarray]:
        count = int(density * sides.prod())
        places = (rng.random((count, 2)) * sides - margin) @ [1, 1j]
        return places, gaussian(count) * 10 ** (decibels / 20) / np.sqrt(np.pi)

    blood, weak = seed(blood_db)
    blood, weak = (values[np.isfinite(flow(blood))] for values in (blood, weak))
    tissue, strong = seed(blood_db + tissue_db)
    waves = np.sin(np.real(tissue[:, None] * gaussian(6) / 4) + rng.uniform(0, 7, 6)).sum(1)
    strong *= 10 ** (waves / 10) * np.where(np.isfinite(flow(tissue)), overlap, 1)
    eddies = 1 + turbulence * gaussian(len(blood))
    iq = gaussian(probe.lines, probe.gates, pulses)
    iq += probe.image(*seed(blood_db + tissue_db - 32))[..., None]
    for way, some in ((1, range(pulses // 2, pulses)), (-1, range(pulses // 2)[::-1])):
        cells, walls = blood, tissue
        for pulse in some:
            iq[..., pulse] += probe.image(np.r_[cells, walls], np.r_[weak, strong])
            time = pulse - pulses // 2 + way / 2
            halfway = cells + way / 4 * np.nan_to_num(flow(cells))
            cells = cells + way / 2 * (np.nan_to_num(flow(halfway)) * eddies + motion(cells, time))
            walls = walls + way / 2 * motion(walls, time)
        # The pulses before the middle begin one step back.
        blood = blood - (np.nan_to_num(flow(blood)) * eddies + motion(blood, -0.5)) / 2
        tissue = tissue - motion(tissue, -0.5) / 2

    places = probe.places()
    drift = np.mean([motion(places, t) for t in np.arange(pulses) - pulses // 2], 0)
    truth = np.where(np.isfinite(flow(places)), -(flow(places) + drift).imag, np.nan)
    blur = np.array([probe.beam / probe.pitch, probe.pulse * probe.gates_per_wavelength]) / 2**0.5
    share = ndimage.gaussian_filter(1.0 * np.isfinite(truth), blur)
    seen = ndimage.gaussian_filter(np.nan_to_num(truth), blur) / (share + 1e-12)
    clear = ~ndimage.binary_dilation(share > 0.005)
    return Phantom(iq.astype("c8"), truth, seen, clear, probe.gates_per_wavelength)


def vessel(path: np.ndarray, radius: float | np.ndarray, speed: float, blunt: float = 2) -> Field:
    """Along a dense curve of places. `speed` is mid-stream where it is widest."""
    radii = np.broadcast_to(radius, path.shape)
    heading = np.gradient(path) / abs(np.gradient(path))
    tree = KDTree(np.c_[path.real, path.imag])

    def field(places: np.ndarray) -> np.ndarray:
        distance, nearest = tree.query(np.stack([places.real, places.imag], -1))
        profile = 1 - (distance / radii[nearest]) ** blunt
        velocity = speed * radii.max() / radii[nearest] * profile * heading[nearest]
        return np.where(profile > 0, velocity, np.nan)

    return field


def curve(middle: complex, angle: float, bend: float = 0) -> np.ndarray:
    """Through `middle`, at `angle` degrees from straight toward the probe."""
    along = np.linspace(-90, 90, 721)
    return middle - 1j * np.exp(1j * np.radians(angle)) * (along + 1j * bend * along**2)


def together(*fields: Field) -> Field:
    def field(places: np.ndarray) -> np.ndarray:
        each = np.array([one(places) for one in fields])
        return np.where(np.isfinite(each).any(0), np.nansum(each, 0), np.nan)

    return field


def jet(middle: complex, angle: float, speed: float, half_width: float, radius: float) -> Field:
    """A free jet with slow backflow around it, in a wide vessel."""
    heading = -1j * np.exp(1j * np.radians(angle))

    def field(places: np.ndarray) -> np.ndarray:
        own = (places - middle) / heading
        half = half_width * np.exp(own.real / 120)
        core = 1 / (1 + np.exp(np.clip((abs(own.imag) - half) / 0.7, -30, 30)))
        velocity = speed * heading * (half_width / half) * (1.08 * core - 0.08)
        return np.where(abs(own.imag) < radius, velocity, np.nan)

    return field


def vortex(middle: complex, radius: float, speed: float) -> Field:
    """A round chamber, whose blood is fastest two thirds of the way out."""

    def field(places: np.ndarray) -> np.ndarray:
        own = (places - middle) / radius
        return np.where(abs(own) < 1, 1.87j * speed * own * (1 - abs(own) ** 4), np.nan)

    return field


def filtered(iq: np.ndarray, kind: str) -> np.ndarray:
    """As a scanner may hand it over: after a "polynomial", "recursive" or "svd" wall filter."""
    pulses = iq.shape[-1]
    if kind == "recursive":
        b, a = signal.cheby1(2, 1, 0.12, "high")
        return signal.lfilter(b, a, iq, zi=signal.lfilter_zi(b, a) * iq[..., :1])[0].astype("c8")
    if kind == "svd":
        rows = np.linalg.svd(iq.reshape(-1, pulses).astype(complex), full_matrices=False)[2]
        removed = rows[: max(2, pulses // 12)]
    else:
        removed = np.linalg.qr(np.vander(np.arange(pulses), 2 + (pulses > 8)))[0].T
    return (iq - iq @ removed.conj().T @ removed).astype("c8")
