"""The manual's code samples and links, and the Python examples."""

import re
import runpy
import shlex
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest

import freqtrack as ft
from conftest import ROOT
from freqtrack._cli.main import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_samples_run_and_links_lead_somewhere(page):
    names = {"__name__": "__main__"}
    blocks = re.findall(
        r"^```(python|console)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE
    )
    for language, text in blocks:
        if language == "python":
            exec(compile(text, str(page), "exec"), names)
        for line in text.splitlines() if language == "console" else ():
            assert main(shlex.split(line.removeprefix("$ freqtrack"))) == 0
    for target in re.findall(r"\]\(([^)#]+)", page.read_text()):
        assert (page.parent / target).exists()


@pytest.mark.parametrize(("name", "peak"), [("ultrasound", 2.4), ("radar", 3.0)])
def test_examples_on_simulated_data_and_on_a_file(name, peak, tmp_path, monkeypatch, capsys):
    flow = 0.9 * np.outer(np.cos(np.linspace(0, 2 * np.pi, 40)), np.sin(np.linspace(0, np.pi, 60)))
    np.savez("own.npz", iq=ft.simulate(flow, pulses=8, snr_db=15).iq)
    for arguments, expected in (([], peak), (["own.npz"], 1.8)):
        monkeypatch.setattr(sys, "argv", [name, *arguments])
        runpy.run_path(str(ROOT / "examples" / "python" / f"{name}.py"))
        said = re.search(r"([\d.]+) times Nyquist", capsys.readouterr().out)
        assert float(said[1]) == pytest.approx(expected, abs=0.15)
        (tmp_path / f"{name}.png").unlink()
