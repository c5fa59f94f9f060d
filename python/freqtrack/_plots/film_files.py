"""Pictures, one after the other, into a .gif or an .mp4."""

import functools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _checks, _extras
from ..io._files import PathLike

Pictures: TypeAlias = Iterator[NDArray[np.uint8]]  # Each is (rows, columns, RGB).

FILM_SUFFIXES = (".gif", ".mp4")
_USUAL_PLAYBACK, _FASTEST_PLAYBACK = 10, 30  # Frames a second.


def _write_gif(image: Any, rate: float, path: Path, pictures: Pictures) -> None:
    """All frames take the first one's palette, which holds the whole colour bar."""
    first = image.fromarray(next(pictures))
    palette = first.quantize(method=image.Quantize.MAXCOVERAGE)
    rest = (
        image.fromarray(p).quantize(palette=palette, dither=image.Dither.NONE) for p in pictures
    )
    palette.save(path, "GIF", save_all=True, append_images=rest, duration=1e3 / rate, loop=0)


def _write_mp4(ffmpeg: Any, rate: float, path: Path, pictures: Pictures) -> None:
    first = next(pictures)
    pipe = ffmpeg.write_frames(str(path), first.shape[1::-1], fps=rate, quality=8)
    try:
        pipe.send(None)
        pipe.send(first.tobytes())
        for picture in pictures:
            pipe.send(picture.tobytes())
    finally:
        pipe.close()


def film_writer(path: PathLike, frame_rate: float | None) -> Callable[[Path, Pictures], None]:
    """Made before the work, so that a bad name or a missing extra fails early."""
    rate = _USUAL_PLAYBACK if frame_rate is None else _checks.positive("frame_rate", frame_rate)
    rate, suffix = min(max(rate, 1), _FASTEST_PLAYBACK), Path(path).suffix.lower()
    if suffix not in FILM_SUFFIXES:
        raise ValueError(f"{path}: a film has no such format; end its name in .gif or .mp4")
    _extras.load("matplotlib", "plot", "a film")
    if suffix == ".gif":
        return functools.partial(_write_gif, _extras.load("PIL.Image", "plot", "a .gif"), rate)
    return functools.partial(_write_mp4, _extras.load("imageio_ffmpeg", "film", "an .mp4"), rate)
