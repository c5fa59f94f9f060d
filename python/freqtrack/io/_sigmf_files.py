"""Finds a SigMF recording's metadata and bytes: as a pair of files, or in an archive."""

import json
import os
import tarfile
import zipfile
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np

from ._files import FileProblem, damaged
from ._variables import MOST_COMPRESSION, Variable, in_memory, on_disk

_META, _DATA = ".sigmf-meta", ".sigmf-data"


class Stored(NamedTuple):
    metadata: dict[str, Any]
    data: Variable  # Of bytes.
    files: list[Path]


def _parsed(text: bytes) -> dict[str, Any]:
    metadata = json.loads(text)
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise FileProblem("its metadata has no global object; give a SigMF recording")
    if metadata["global"].get("core:metadata_only"):
        raise FileProblem("it is metadata only (core:metadata_only); give a recording with samples")
    return metadata


def _dataset_name(metadata: dict[str, Any], default: str) -> str:
    """The specification keeps a dataset in its metadata's folder."""
    return PurePosixPath(metadata["global"].get("core:dataset") or default).name


def _sibling(path: Path, suffix: str) -> Path:
    other = path.with_suffix(suffix.upper())
    return other if other.exists() else path.with_suffix(suffix)


def _bytes_of(path: Path, start: int, size: int) -> Variable:
    return on_disk(path, start, np.dtype("u1"), (size,))


def from_pair(path: Path) -> Stored:
    meta = _sibling(path, _META)
    if not meta.exists():
        raise FileProblem(f"its metadata is missing; put {meta.name} beside it")
    metadata = _parsed(meta.read_bytes())
    data = meta.with_name(_dataset_name(metadata, _sibling(path, _DATA).name))
    if not data.exists():
        raise FileProblem(f"its samples are missing; put {data.name} beside it")
    return Stored(metadata, _bytes_of(data, 0, os.path.getsize(data)), [meta, data])


def _pick(path: Path, asked: str | None, members: dict[str, Callable[[], Variable]]) -> Stored:
    metas = {
        name.removesuffix(_META): PurePosixPath(name)
        for name in members
        if name.endswith(_META) and not PurePosixPath(name).name.startswith("._")
    }
    if not metas:
        raise FileProblem("it holds no .sigmf-meta file; give a SigMF archive")
    picked = [meta for name, meta in metas.items() if asked in (None, name, meta.stem)]
    if len(metas) == 1 and asked == "samples":
        picked = [*metas.values()]
    if len(picked) != 1:
        raise FileProblem(
            f"it holds the recordings {', '.join(metas)}; pick one with variable= (--variable)"
        )
    metadata = _parsed(members[str(picked[0])]().whole().tobytes())
    data = picked[0].with_name(_dataset_name(metadata, picked[0].stem + _DATA))
    if str(data) not in members:
        raise FileProblem(f"its samples are missing; add {data} to the archive")
    return Stored(metadata, members[str(data)](), [path])


def _unpacked(path: Path, size: int, read: Callable[[], bytes]) -> Variable:
    if size > max(2**28, MOST_COMPRESSION * os.path.getsize(path)):
        raise damaged(f"a member claims {size} bytes")
    return in_memory(np.frombuffer(read(), "u1"))


def from_archive(path: Path, asked: str | None) -> Stored:
    """A plain archive is read in place, and a compressed one into memory."""
    with open(path, "rb") as file:
        head = file.read(512)
    if head.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(path) as zipped:

            def unzip(member: zipfile.ZipInfo) -> Callable[[], Variable]:
                return lambda: _unpacked(path, member.file_size, lambda: zipped.read(member))

            members = {str(PurePosixPath(m.filename)): unzip(m) for m in zipped.infolist()}
            return _pick(path, asked, members)
    with tarfile.open(path) as archive:

        def untar(member: Any) -> Callable[[], Variable]:
            if head[257:262] == b"ustar" and not member.issparse():
                return lambda: _bytes_of(path, member.offset_data, member.size)
            stream: Any = archive.extractfile(member)
            return lambda: _unpacked(path, member.size, stream.read)

        members = {str(PurePosixPath(m.name)): untar(m) for m in archive if m.isfile()}
        return _pick(path, asked, members)
