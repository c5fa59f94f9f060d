"""Includes point one way: along the order of the folders in docs/architecture.md."""

import re

from conftest import ROOT

SOURCE = ROOT / "cpp" / "src"


def test_a_folder_includes_only_those_before_it():
    order = re.findall(r"^\| `([a-z]+)/` \|", (ROOT / "docs" / "architecture.md").read_text(), re.M)
    assert sorted(order) == sorted(folder.name for folder in SOURCE.iterdir())
    for path in SOURCE.glob("*/*"):
        allowed = {"freqtrack", *order[: order.index(path.parent.name) + 1]}
        assert set(re.findall(r'#include "(\w+)/', path.read_text())) <= allowed, path
