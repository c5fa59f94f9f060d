"""Programs written for release 0.1 still work. Nothing in release_0_1/ is ever brought up to date.

Its C and C++ programs are among the C++ tests.
"""

import json
import pickle
import shlex
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import freqtrack as ft
from freqtrack._cli.main import main
from release_0_1.interface import list_interface

FROZEN = Path(__file__).parent / "release_0_1"


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["sample"])
    yield
    plt.close("all")


@pytest.mark.parametrize("sample", sorted(FROZEN.glob("samples/*")), ids=lambda path: path.stem)
def test_its_samples_run_and_their_own_assertions_hold(sample):
    exec(compile(sample.read_text(), str(sample), "exec"), {"__name__": "__main__"})


def test_its_command_lines_succeed():
    for line in (FROZEN / "commands.txt").read_text().splitlines():
        assert main(shlex.split(line)) == 0, line


def test_no_name_argument_or_flag_has_gone_or_moved():
    now = list_interface()
    for name, before in json.loads((FROZEN / "interface.json").read_text()).items():
        assert name in now
        for place, (argument, (kind, required)) in enumerate(before.items()):
            assert now[name][argument][0] == kind, (name, argument)
            assert required or not now[name][argument][1], (name, argument)
            assert kind == "KEYWORD_ONLY" or list(now[name])[place] == argument, (name, argument)
        assert not [new for new, (_, needed) in now[name].items() if needed and new not in before]


def test_its_pickles_load():
    track, fit = pickle.loads((FROZEN / "results.pickle").read_bytes())
    assert (track.echo, track.prior) == (ft.Spread(10, 0.05), ft.Walk(1e-3, across=ft.Smooth(1e-5)))
    assert fit.path[0].echo == ft.Cisoid(2, 1)
    assert ft.track(ft.simulate().iq, echo=track.echo, prior=track.prior).converged
