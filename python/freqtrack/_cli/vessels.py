"""The command's --vessels."""

import csv
import dataclasses
from pathlib import Path

from .._scan.vessels import Vessels
from ..io._files import replacing


def check_name(path: str, result: str | None) -> None:
    if result and Path(result).resolve() == Path(path).resolve():
        raise ValueError(f"{path} would be both the result and the vessels; give each its own name")
    if Path(path).suffix.lower() != ".csv":
        raise ValueError(f"{path}: the vessels' table is CSV; end its name in .csv")


def report(vessels: Vessels, path: str, frame_rate: float | None) -> None:
    if not path:
        print(vessels)
        return
    columns = dataclasses.asdict(vessels)
    for name in ("velocity_unit", "area_unit"):
        columns[name] = [columns[name]] * len(vessels.frame)
    if frame_rate:
        columns = {"time": vessels.frame / frame_rate} | columns
    with replacing(path) as partial, open(partial, "w", newline="") as file:
        csv.writer(file).writerows([columns, *zip(*columns.values(), strict=True)])
    print(f"wrote     {path}")
