"""What a user would run instead, each tuned with the truth in hand and for each figure apart."""

import itertools
import os
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter

from scenes import Scene, wall_filtered

os.environ.setdefault("PYART_QUIET", "1")

SMOOTHING = (0.7, 1, 1.5, 2, 3, 4, 6, 8)  # Deviations of a Gaussian window, in gates.
# Across lines and along gates. Flow is seldom as smooth one way as the other.
WINDOWS = [w for w in itertools.product((0, 0.7, 1, 1.5, 2, 3, 5, 8), repeat=2) if any(w)]


def autocorrelate(
    scene: Scene, deviations: tuple[float, float], equalize: bool = False
) -> np.ndarray:
    """Kasai's folded estimate. `equalize` gives weak and strong gates the same say."""
    correlation = np.sum(scene.iq[..., :-1].conj() * scene.iq[..., 1:], -1) * scene.valid
    if equalize:
        correlation /= np.linalg.norm(scene.iq, axis=-1) ** 2 + 1e-20
    return np.angle(gaussian_filter(correlation, deviations)) / (2 * np.pi)


def kasai_lines(scene: Scene, deviation: float = 2, equalize: bool = False) -> np.ndarray:
    return np.unwrap(autocorrelate(scene, (0, deviation), equalize), period=1)


def with_pyart(scene: Scene, folded: np.ndarray) -> np.ndarray:
    import pyart

    sweep = pyart.testing.make_empty_ppi_radar(*folded.shape[::-1], nsweeps=1)
    sweep.fields["velocity"] = {"data": np.ma.masked_where(~scene.valid, 16 * folded)}
    unfolded = pyart.correct.dealias_region_based(
        sweep, nyquist_vel=8, rays_wrap_around=scene.full_turn
    )
    return np.ma.filled(unfolded["data"], np.nan) / 16


def with_scikit_image(scene: Scene, folded: np.ndarray) -> np.ndarray:
    from skimage.restoration import unwrap_phase

    radians = np.ma.masked_where(~scene.valid, folded * 2 * np.pi)
    return unwrap_phase(radians, wrap_around=(scene.full_turn, False)).filled(np.nan) / (2 * np.pi)


def best_on_lines(scene: Scene) -> np.ndarray:
    settings = itertools.product(SMOOTHING, (False, True))
    return np.min([scene.score(kasai_lines(scene, *s), by_line=True) for s in settings], 0)


def best_on_field(scene: Scene, unfold: Callable[[Scene, np.ndarray], np.ndarray]) -> np.ndarray:
    """Unfolding is slow, so it gets the eight most accurate windows, and the round ones."""
    folded = {
        (window, equalize): autocorrelate(scene, window, equalize)
        for window in WINDOWS
        for equalize in (False, True)
    }
    ranked = sorted(folded, key=lambda key: scene.score(folded[key], by_line=False)[1])
    tried = ranked[:8] + [key for key in ranked[8:] if key[0][0] == key[0][1]]
    return np.min([scene.score(unfold(scene, folded[key]), by_line=False) for key in tried], 0)


def best_on_raw(scene: Scene) -> np.ndarray:
    """It is handed the lumen and the best of four polynomial wall filters."""
    pulses = scene.iq.shape[-1]
    filtered = (wall_filtered(scene.iq, degree) for degree in range(min(4, pulses - 2)))
    return np.min([best_on_field(replace(scene, iq=iq), with_scikit_image) for iq in filtered], 0)
