"""From the bytes of a text table to its header and its numbers."""

import codecs
import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._files import FileProblem

# A float is a real cell, a complex a cell written as one, None an empty cell, and a str the rest.
Cell: TypeAlias = float | complex | str | None
Line: TypeAlias = tuple[int, str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Typographic minus signs become plain ones, and invisible characters go.
_PLAIN = str.maketrans("\u2212\u2013\u2028", "--\n", "\u200b\ufeff\x1a")
_SPACED_IMAGINARY = re.compile(r"(?<=[\d.]) +([+-]) +(?=[\d.,]+(?:[eE][+-]?\d+)?[ij]\b)")
_MISSING = {"", "na", "n/a", "#n/a", "null", "none"}
_TRIAL_LINES = 200
_HEAD_BYTES = 2**16


@dataclass
class Table:
    header: list[str]  # Empty if there is none.
    rows: list[list[Cell]]
    line_numbers: list[int]
    separator: str
    decimal: str
    numbers: NDArray[np.float64] | None = None  # Of a clean table; `rows` is then only its head.


def decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    head = data[:200]
    if head.count(0) > len(head) // 3:
        text = data.decode(
            "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be", "replace"
        )
    else:
        try:
            text = data.decode()
        except UnicodeDecodeError:
            text = data.decode("cp1252", "replace")  # Code pages differ in titles, not in numbers.
    if re.search(r"[\x00-\x08]", text):
        raise FileProblem("it is not text; for raw binary give its dtype and shape")
    return text


def parse_cell(text: str, decimal: str) -> Cell:
    if not text:
        return None
    text = text.strip().strip("'").strip()
    if text.lower() in _MISSING:
        return None
    grouping = "." if decimal == "," else ","
    number = text
    if grouping in text:
        if not re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}(\{grouping}\d{{3}})+(\{decimal}\d*)?", text):
            return text
        number = text.replace(grouping, "")
    number = number.replace(decimal, ".")
    try:
        if number.rstrip(")")[-1:] in ("i", "j", "J", "I") and len(number) > 1:
            return complex(
                re.sub(r"\*?[iI](?=\)?$)", "j", number.replace(" ", "").replace("+-", "-"))
            )
        return text if "_" in number else float(number)
    except ValueError:
        return text


def split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = _SPACED_IMAGINARY.sub(r"\1", line).strip()
    if '"' in line:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return line.split(None if separator == " " else separator)


def _count_numbers(lines: list[Line], separator: str, decimal: str) -> tuple[int, int]:
    """How well this way of reading fits: the digits that fall in numbers, then the numbers."""
    cells = [cell for _, line in lines for cell in split(line, separator)]
    numbers = [cell for cell in cells if isinstance(parse_cell(cell, decimal), (float, complex))]
    digits = sum(character.isdigit() for cell in numbers for character in cell)
    return digits, len(numbers)


def decimal_of(lines: list[Line], separator: str) -> str:
    """A point, unless more of the cells are numbers under a comma."""
    return max(".,", key=lambda mark: _count_numbers(lines[:_TRIAL_LINES], separator, mark))


def _check_unambiguous(lines: list[Line], separator: str) -> None:
    """Among whole numbers, 1,234 may be a thousand and more, or one and a bit."""
    cells = [(n, cell.strip()) for n, line in lines for cell in split(line, separator)]
    marked = [(n, cell) for n, cell in cells if re.fullmatch(r"[+-]?[\d.,]*[.,]\d+", cell)]
    whole = any(re.fullmatch(r"[+-]?\d{2,3}", cell) for _, cell in cells)
    grouped = all(re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", cell) for _, cell in marked)
    if marked and whole and grouped:
        raise FileProblem(
            f"line {marked[0][0]}: the mark in {marked[0][1]!r} may be a decimal one or may group "
            'thousands; give decimal="." or "," (--decimal)'
        )


def content_lines(text: str) -> Iterator[Line]:
    plain = unicodedata.normalize("NFKC", text).translate(_PLAIN)
    for number, line in enumerate(re.split(r"\r\n|\r|\n", plain), 1):
        if line.strip(' \t,;|"') and not re.fullmatch(r'"?sep=."?|```\w*', line):
            yield number, line


def _is_comment(line: str) -> bool:
    """Spreadsheet errors such as #DIV/0! and #N/A are cells."""
    return bool(re.match(r"\s*(%|//|#(?![A-Z/0]+[!?]|N/A))", line))


def _is_data(cells: list[Cell]) -> bool:
    numbers = sum(isinstance(cell, (float, complex)) for cell in cells)
    words = sum(isinstance(cell, str) for cell in cells[1:])  # The first may label the row.
    return numbers > words


def parse_table(text: str, decimal: str | None) -> Table:
    everything = list(content_lines(text))
    lines = [line for line in everything if not _is_comment(line[1])]
    trial = lines[:_TRIAL_LINES]
    ways = [(s, d) for s in "\t;,| " for d in (decimal or ".,")]
    separator, mark = max(ways, key=lambda way: _count_numbers(trial, *way))
    if decimal is None:
        _check_unambiguous(lines, separator)
    rows = [[parse_cell(cell, mark) for cell in split(line, separator)] for _, line in lines]
    first, width = _find_data(rows)
    above = [line for number, line in everything if number < lines[first][0]]
    # A column that has a name counts, even if it is empty.
    sizes = (len(rows[first]), _width(rows[first]), width)
    header = next(filter(None, (_header(above, separator, size) for size in sizes)), [])
    width = len(header) or width
    for (number, _), row in zip(lines[first:], rows[first:], strict=True):
        if len(row) < width or _width(row) > width:
            raise FileProblem(
                f"line {number} has {len(row)} cells where others have {width}; "
                "mend or remove it, and check that the file is not truncated"
            )
    kept = [row[:width] for row in rows[first:]]
    return Table(header, kept, [n for n, _ in lines[first:]], separator, mark)


def read_table(data: bytes, decimal: str | None) -> Table:
    return _clean_table(data, decimal) or parse_table(decode(data), decimal)


def _clean_table(data: bytes, decimal: str | None) -> Table | None:
    """A long table of plain numbers: its head tells the layout, and NumPy reads the rest."""
    end = data.find(b"\n", _HEAD_BYTES)
    if end < 0 or 0 in data[:end]:
        return None
    try:
        table = parse_table(decode(data[:end]), decimal)
        if table.decimal == table.separator or len(table.rows) < 2:
            return None
        plain = data.replace(b",", b".") if table.decimal == "," else data
        table.numbers = np.loadtxt(
            io.BytesIO(plain.removeprefix(codecs.BOM_UTF8)),
            delimiter=None if table.separator == " " else table.separator,
            skiprows=table.line_numbers[0] - 1,
            comments=None,
            encoding="latin-1",
            ndmin=2,
        )
        head = np.array(table.rows, float)
    except (ValueError, TypeError):
        return None
    same = np.array_equal(head, table.numbers[: len(head)], equal_nan=True)
    # After whole numbers alone, a mark may group thousands.
    settled = (head != head.round()).any() or (table.numbers == table.numbers.round()).all()
    return table if same and settled else None


def _find_data(rows: list[list[Cell]]) -> tuple[int, int]:
    """The first row of the table proper, and the usual width."""
    data = [i for i, row in enumerate(rows) if _is_data(row)]
    if not data:
        raise FileProblem("it holds no table of numbers; for raw binary give its dtype and shape")
    widths = Counter(_width(rows[i]) for i in data)
    width = max(widths, key=lambda size: (widths[size], size))
    first = next(i for i in data if len(rows[i]) >= width or not _has_words(rows[i]))
    # Rows such as "PRF, 5000" above a header are no data, though they hold numbers.
    for i in range(first, min(len(rows) - 1, first + _TRIAL_LINES)):
        if not _has_words(rows[i]):
            break
        if not any(isinstance(cell, (float, complex)) for cell in rows[i]):
            first = i + 1
    # A row that starts with a number is data, however spoilt its other cells.
    while (
        first and len(rows[first - 1]) == width and isinstance(rows[first - 1][0], (float, complex))
    ):
        first -= 1
    return first, width


def _has_words(row: list[Cell]) -> bool:
    return any(isinstance(cell, str) for cell in row)


def _width(row: list[Cell]) -> int:
    return max((i + 1 for i, cell in enumerate(row) if cell is not None), default=0)


def _header(above: list[str], separator: str, width: int) -> list[str]:
    """The nearest line above the numbers that names each column, less a row of units."""
    for line in reversed(above):
        cells = [c.strip().strip("'") for c in split(line.lstrip("#%/ "), separator)]
        while len(cells) > width and not cells[-1]:
            cells.pop()
        if len(cells) == width - 1 and width > 2:  # R leaves the row labels unnamed.
            cells.insert(0, "")
        if len(cells) == width and len(set(cells[-2:])) == min(width, 2) and cells[-1]:
            return cells
    return []


def numbers_in(table: Table, columns: list[int]) -> NDArray[np.complex128]:
    if table.numbers is not None:
        return table.numbers[:, columns].astype(complex)
    for number, row in zip(table.line_numbers, table.rows, strict=True):
        for column in columns:
            if isinstance(row[column], str):
                raise FileProblem(
                    f"line {number}: {row[column]!r} is not a number; mend or remove it"
                )
    cells = [[np.nan if row[c] is None else row[c] for c in columns] for row in table.rows]
    return np.array(cells, complex)
