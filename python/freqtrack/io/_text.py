"""Text tables: complex cells, a row for each gate; or columns of I and Q."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._cf import AXIS_NAMES
from ._files import FileProblem, PathLike
from ._text_cells import Table, numbers_in, read_table
from ._units import plain_letters, si_factor
from ._variables import Contents, in_memory

_I_NAMES = r"i|re|real|inphase|in_phase|idata|i_data"
_Q_NAMES = r"q|im|imag|imaginary|quadrature|qdata|q_data"
_TIME_TITLE = re.compile(r"(t|time|timestamp|sec|secs|seconds)(?:[ _/,(\[]+(?:in )?(.*?)[)\]]?)?")


def open_text(path: PathLike, columns: str | None, decimal: str | None) -> Contents:
    table = read_table(Path(path).read_bytes(), decimal)
    _take_numbered_header(table)
    names = [
        re.sub(r"\s*[(\[].*", "", name).strip().lower().replace("-", "_").replace(" ", "_")
        for name in table.header
    ]
    if any(isinstance(cell, complex) for row in table.rows for cell in row):
        used, note = _complex_columns(table), "complex cells"
        values = numbers_in(table, used)
    else:
        in_phase, quadrature, note = _iq_columns(table, names, columns)
        used = in_phase + quadrature
        values = numbers_in(table, in_phase)
        values.imag = numbers_in(table, quadrature).real
    array, dims = _arranged(table, names, values)
    notes = [f"{note}, from line {table.line_numbers[0]} on"]
    if spare := len(table.rows[0]) - len(used) - (len(dims) if values.shape[1] == 1 else 0):
        notes.append(f"{spare} other column(s) are left out")
    variables = {"table": in_memory(array, dims)}
    if array.ndim == 1 and (rate := _rate_from_time(table, used, notes)):
        variables["sample_rate"] = in_memory(rate)
    return Contents(variables, notes, chosen=True)


def _rate_from_time(table: Table, used: list[int], notes: list[str]) -> float | None:
    titles = (_TIME_TITLE.fullmatch(plain_letters(name).strip()) for name in table.header)
    column, title = next(((c, t) for c, t in enumerate(titles) if t and c not in used), (0, None))
    if not title:
        return None
    if not all(isinstance(row[column], float) for row in table.rows):
        notes.append(f"{table.header[column]} is not all plain numbers, so it gives no rate")
        return None
    name, unit = table.header[column], title[2] or ("s" if title[1].startswith("sec") else "")
    times = numbers_in(table, [column]).real.ravel()
    step = (times[-1] - times[0]) / max(len(times) - 1, 1)
    factor = si_factor(unit or "s", "time")
    # Times are rounded as they are printed, so each may be off by a part of a step.
    if (
        not step > 0
        or not (abs(times - times[0] - step * np.arange(len(times))) < 0.4 * step).all()
    ):
        notes.append(f"{name} does not rise evenly, so it gives no rate; put NaN rows in its gaps")
    elif factor is None or (not unit and step >= 1):
        notes.append(f"{name} is in no known unit, so it gives no rate; name it as in time (ms)")
    else:
        notes.append(f"the sample rate is from {name}" + ("" if unit else ", taken as seconds"))
        return float(1 / (step * factor))
    return None


def _take_numbered_header(table: Table) -> None:
    """pandas names columns 0, 1, 2 and so on, which look like a row of data."""
    first, rest = table.rows[0], table.rows[1:]
    indexed = not isinstance(first[0], (float, complex))
    names = first[1:] if indexed else first
    counts = any(names == list(range(start, start + len(names))) for start in (0, 1))
    fractions = (
        isinstance(c, complex) or (isinstance(c, float) and c % 1) for row in rest for c in row
    )
    if (
        counts
        and not table.header
        and all(isinstance(c, float) for c in names)
        and rest
        and (indexed or any(fractions))
    ):
        table.header = ["" if cell is None else str(cell).removesuffix(".0") for cell in first]
        del table.rows[0], table.line_numbers[0]
        if table.numbers is not None:
            table.numbers = table.numbers[1:]


def _is_index(table: Table, column: int) -> bool:
    """Labels, or numbers that only rise: a row count, a time or a depth."""
    if table.numbers is not None:
        return bool((np.diff(table.numbers[:, column]) > 0).all())
    cells: list[Any] = [row[column] for row in table.rows]
    if not any(isinstance(cell, float) for cell in cells):
        return True
    rising = all(isinstance(cell, float) for cell in cells) and (np.diff(cells) > 0).all()
    return bool(rising and (len(cells) > 8 or (np.diff(cells) == 1).all()))


def _complex_columns(table: Table) -> list[int]:
    width = len(table.rows[0])
    used = [c for c in range(width) if any(isinstance(row[c], complex) for row in table.rows)]
    for column in set(range(used[0], used[-1])) - set(used):
        raise FileProblem(f"column {column} is real-valued among complex ones; remove it")
    return used


def _iq_columns(
    table: Table, names: list[str], asked: str | None
) -> tuple[list[int], list[int], str]:
    width = len(table.rows[0])
    if asked and asked != "interleaved":
        picked = [_column_number(table, name.strip()) for name in asked.split(",")]
        if len(picked) != 2:
            raise FileProblem(f"variable is {asked!r}; name two columns, as in I,Q or 1,2")
        return picked[:1], picked[1:], f"I is column {picked[0]} and Q column {picked[1]}"
    found = [
        {
            match[2]: c
            for c, name in enumerate(names)
            if (match := re.fullmatch(rf"({kind})_?(\d*)", name))
        }
        for kind in (_I_NAMES, _Q_NAMES)
    ]
    if found[0] and found[0].keys() == found[1].keys():
        keys = sorted(found[0], key=lambda key: int(key or 0))
        return (
            [found[0][k] for k in keys],
            [found[1][k] for k in keys],
            "I and Q by their column names",
        )
    data = [c for c in range(width) if c > 0 or not _is_index(table, c)]
    if len(data) == 2 or (asked == "interleaved" and data and len(data) % 2 == 0):
        return (
            data[::2],
            data[1::2],
            f"I is column {data[0]} and Q column {data[1]}, and so on in turn",
        )
    if len(data) < 2:
        raise FileProblem("it has one column of real values; demodulate them to I and Q first")
    raise FileProblem(
        f"it has {len(data)} columns of real values and no names such as I and Q; pick two with "
        'variable="1,2" (--variable), or give "interleaved" for I, Q, I, Q along each row'
    )


def _column_number(table: Table, name: str) -> int:
    if name in table.header:
        return table.header.index(name)
    if name.isdigit() and int(name) < len(table.rows[0]):
        return int(name)
    raise FileProblem(f"it has no column {name!r}; give a name from its header or a number from 0")


def _arranged(
    table: Table, names: list[str], values: NDArray[np.complex128]
) -> tuple[NDArray[np.complex128], tuple[str, ...]]:
    """With one sample a row, columns named line, gate and pulse say where each belongs."""
    if values.shape[1] > 1:
        return values, ("gate", "pulse")
    keys = {
        axis: names.index(n)
        for axis in ("line", "gate", "pulse")
        for n in names
        if n in AXIS_NAMES[axis]
    }
    if not {"gate", "pulse"} <= keys.keys():
        return values[:, 0], ()
    places = [
        np.unique(numbers_in(table, [c]).real.ravel(), return_inverse=True) for c in keys.values()
    ]
    shape = tuple(len(labels) for labels, _ in places)
    order = np.ravel_multi_index(tuple(place for _, place in places), shape)
    if not len(order) == len(set(order)) == np.prod(shape):
        raise FileProblem(f"its rows do not cover each {', '.join(keys)} once; add or remove rows")
    return values[np.argsort(order), 0].reshape(shape), tuple(keys)
