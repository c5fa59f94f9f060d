"""Tries a MAT-file's tags before SciPy, which allocates what they claim and recurses freely."""

import math
import os
import struct
import zlib
from collections.abc import Iterator

from ._files import FileProblem, PathLike, damaged

DEEPEST = 64
MOST_ARRAYS = 1_000_000

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15  # Types of element.
_CELL, _STRUCT, _OBJECT, _CHAR, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 16, 17  # Classes of array.
_MOST_WITHOUT_DATA = 2**16  # Blank characters and structs without fields take no room in a file.
_REMEDY = "save the I/Q array in a file of its own"


class _Walk:
    def __init__(self, order: str) -> None:
        self.order = order
        self.arrays = 0
        self.has_objects = False

    def elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        start = 0
        while start + 8 <= len(data):
            kind, size = struct.unpack_from(f"{self.order}II", data, start)
            if kind >> 16:  # Up to four bytes share the tag.
                yield kind & 0xFFFF, data[start + 4 : start + 4 + min(kind >> 16, 4)]
                start += 8
                continue
            if size > len(data) - start - 8:
                raise damaged(f"an array claims {size} bytes, and {len(data) - start - 8} remain")
            yield kind, data[start + 8 : start + 8 + size]
            start += 8 + size + -size % 8

    def class_of(self, matrix: bytes | memoryview) -> int:
        return struct.unpack_from(f"{self.order}I", matrix, 8)[0] & 0xFF if matrix else 0

    def is_plain(self, matrix: bytes | memoryview) -> bool:
        return self.class_of(matrix) not in (_CELL, _STRUCT, _OBJECT, _CHAR, _FUNCTION, _OPAQUE)

    def check(self, matrix: memoryview, depth: int) -> None:
        self.arrays += 1
        if depth > DEEPEST:
            raise FileProblem(f"its structs and cells nest over {DEEPEST} deep; {_REMEDY}")
        if self.arrays > MOST_ARRAYS:
            raise FileProblem(f"it holds over {MOST_ARRAYS:,} arrays; {_REMEDY}")
        if self.is_plain(matrix):
            return
        own, members = [], 0
        for kind, element in self.elements(matrix):
            if kind == _MATRIX:
                members += 1
                self.check(element, depth + 1)
            else:
                own.append(element)
        self.has_objects |= self.class_of(matrix) == _OPAQUE
        if self.class_of(matrix) not in (_FUNCTION, _OPAQUE):
            self._check_count(matrix, own, members)

    def _check_count(self, matrix: memoryview, own: list[memoryview], members: int) -> None:
        """`own` is the flags, the sizes, the name and, for a struct, the fields' names."""
        shape = struct.unpack(f"{self.order}{len(own[1]) // 4}i", own[1])
        count, kind = math.prod(shape), self.class_of(matrix)
        each = int(kind == _CELL)
        if kind in (_STRUCT, _OBJECT):
            each = len(own[-1]) // max(struct.unpack(f"{self.order}i", own[-2])[0], 1)
        if count * each > members or not 0 <= count <= max(len(matrix), _MOST_WITHOUT_DATA):
            raise damaged(f"an array claims shape {shape}, and has {len(matrix)} bytes")


def check_structure(path: PathLike) -> bool:
    """Returns whether the file holds objects of MATLAB's own classes."""
    size = os.path.getsize(path)
    with open(path, "rb") as file:
        header = file.read(_HEADER_BYTES)
        if 0 in header[:4]:  # Version 4, which has no header and no nesting.
            return False
        if header.startswith(b"MATLAB 7.3") or len(header) < _HEADER_BYTES:
            raise damaged("it ends after its header")
        if header[-2:] not in (b"IM", b"MI"):
            raise FileProblem("it is no binary MATLAB file; save it with -v7, or name text .txt")
        walk = _Walk("<" if header[-2:] == b"IM" else ">")
        while len(tag := file.read(8)) == 8:
            kind, claimed = struct.unpack(f"{walk.order}II", tag)
            start = file.tell()
            if claimed > size - start:
                raise damaged(f"a variable claims {claimed} bytes, and {size - start} remain")
            packed = kind == _COMPRESSED
            head = file.read(min(claimed, 4096))
            if not walk.is_plain(zlib.decompressobj().decompress(head, 64)[8:] if packed else head):
                data = head + file.read(claimed - len(head))
                whole = memoryview(zlib.decompressobj().decompress(data) if packed else data)
                walk.check(whole[8:] if packed else whole, 1)
            file.seek(start + claimed)
    return walk.has_objects
