"""Programs and files of earlier releases still work. Nothing in release_*/ is brought up to date.

Their C and C++ programs are among the C++ tests.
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
from public_names import list_interface
from saved_scenes import error_under

HERE = Path(__file__).parent
FIRST, SECOND = HERE / "release_0_1", HERE / "release_0_2"
ERRORS = json.loads((SECOND / "errors.json").read_text())


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["sample"])
    yield
    plt.close("all")


def command(line):
    assert main(shlex.split(line)) == 0, line


@pytest.mark.parametrize(
    "sample", sorted(HERE.glob("release_*/samples/*")), ids=lambda p: f"{p.parts[-3]} {p.stem}"
)
def test_their_samples_run_and_their_own_assertions_hold(sample):
    exec(
        compile(sample.read_text(), str(sample), "exec"),
        {"__name__": "__main__", "command": command},
    )


def test_the_first_releases_command_lines_succeed():
    for line in (FIRST / "commands.txt").read_text().splitlines():
        command(line)


@pytest.mark.parametrize("release", [FIRST, SECOND], ids=lambda path: path.name)
def test_no_name_argument_or_flag_has_gone_or_moved(release):
    now = list_interface()
    for name, before in json.loads((release / "interface.json").read_text()).items():
        assert name in now
        for place, (argument, (kind, required)) in enumerate(before.items()):
            assert now[name][argument][0] == kind, (name, argument)
            assert required or not now[name][argument][1], (name, argument)
            assert kind == "KEYWORD_ONLY" or list(now[name])[place] == argument, (name, argument)
        assert not [new for new, (_, needed) in now[name].items() if needed and new not in before]


def test_their_pickles_load():
    track, fit = pickle.loads((FIRST / "results.pickle").read_bytes())
    assert (track.echo, track.prior) == (ft.Spread(10, 0.05), ft.Walk(1e-3, across=ft.Smooth(1e-5)))
    assert fit.path[0].echo == ft.Cisoid(2, 1)
    assert ft.track(ft.simulate().iq, echo=track.echo, prior=track.prior).converged
    track, dealiased = pickle.loads((SECOND / "results.pickle").read_bytes())
    assert track.background.clutter_power > 100
    assert track.width.shape == dealiased.velocity.shape == (4, 30)


@pytest.mark.parametrize("saved", ERRORS)
def test_a_saved_model_opens_whole_and_tracks_as_well_as_it_did(saved):
    path = SECOND / "models" / f"{saved}.json"
    model = ft.io.load_model(path)
    ft.io.save_model("again.json", model)
    assert json.loads(Path("again.json").read_text()) == json.loads(path.read_text())
    # Among tissue a field is now modelled on moving scatterers, and this echo is a bare spectrum.
    allowed = 2.1 if saved == "tissue.track_field" else 1.1
    assert error_under(model, *saved.split(".")) < allowed * ERRORS[saved]
