"""Tries an installed wheel with numpy alone. tools/portability runs it outside the checkout."""

import sys
import sysconfig

import numpy as np

import freqtrack as ft
from freqtrack._cli.main import main

radial = np.linspace(-2, 2, 96) + np.linspace(-0.3, 0.3, 24)[:, None]
truth = 0.8 * np.clip(1 - radial**2, 0, None)
blood_db = np.where(truth > 0, 15, -np.inf)
iq = ft.simulate(truth, pulses=8, snr_db=blood_db, width=0.04, clutter_db=35).iq
for call in (ft.track, ft.track_field):
    result = call(iq, uncertainty=True, threads=2)
    assert np.median(abs(result.frequency - truth)[truth > 0.5]) < 0.03, call

ft.io.write("flow.npz", result)
assert np.array_equal(ft.io.read_result("flow.npz").track.frequency, result.frequency)

azimuth = np.arange(360.0)
wind = 20 * np.cos(np.radians(azimuth))[:, None] * np.ones(40)
assert np.allclose(ft.dealias((wind + 8) % 16 - 8, nyquist=8, azimuth=azimuth).velocity, wind)

sweep = np.exp(2j * np.pi * np.cumsum(np.linspace(0, 1.5, 20_000)))
assert abs(ft.track_signal(sweep, block="auto").frequency[-1] - 1.5) < 0.01

# An exception must find its way out of the C++, whose run-time library is the wheel's own.
refusal = ""
try:
    ft.track(iq, echo=ft.Spread(1, 0.1, 1), prior=ft.Smooth(1e-4), grid=ft.Interval(-1, 1, 64))
except ValueError as error:
    refusal = str(error)
assert "circle only" in refusal

assert main(["demo"]) == 0
print("passed:", sys.version.split()[0], sysconfig.get_platform(), ft.instruction_set())
