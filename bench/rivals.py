"""What a user would run instead, each tuned with the truth in hand and for each figure apart."""

import itertools
import os
from collections.abc import Callable

import numpy as np
from scipy.ndimage import gaussian_filter

from scenes import Scene

os.environ.setdefault("PYART_QUIET", "1")

SMOOTHING = (0.7, 1, 1.5, 2, 3, 4, 6, 8)  # Deviations of a Gaussian window, in gates.


def autocorrelate(
    scene: Scene, deviations: tuple[float, float], equalize: bool = False
) -> np.ndarray:
    """Kasai's folded estimate. `equalize` gives weak and strong gates the same say."""
    correlation = np.sum(scene.iq[..., :-1].conj() * scene.iq[..., 1:], -1) * scene.valid
    if equalize:
        correlation /= np.linalg.norm(scene.iq, axis=-1) ** 2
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
    settings = itertools.product(SMOOTHING[:6], (False, True))
    estimates = (unfold(scene, autocorrelate(scene, (d, d), equalize)) for d, equalize in settings)
    return np.min([scene.score(estimate, by_line=False) for estimate in estimates], 0)
