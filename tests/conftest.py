import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

import freqtrack as ft

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=20,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")
os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("PYART_QUIET", "1")

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def data():
    """The folder of measured recordings, which is not part of the repository."""
    folder = Path(os.environ.get("FREQTRACK_DATA", ROOT.parent / "shared" / "data"))
    if not (folder / "carotid.npz").exists():
        reason = f"no measured recordings in {folder}; set FREQTRACK_DATA"
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    return folder


@pytest.fixture(params=["baseline", "avx2", "avx512"])
def isa(request, monkeypatch):
    """Runs a test once with each set of vector kernels."""
    monkeypatch.setenv("FREQTRACK_ISA", request.param)
    try:
        assert ft.instruction_set() == request.param
    except ValueError:
        pytest.skip(f"this processor cannot run {request.param}")


@pytest.fixture
def rng():
    return np.random.default_rng(0)
