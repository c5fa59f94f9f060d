"""Colour Doppler of a vessel whose flow passes the Nyquist velocity.

    python ultrasound.py [FILE]

FILE holds unfiltered I/Q shaped (lines, gates, pulses), with 4 pulses or more.
Without it, a vessel is simulated. The picture goes to ultrasound.png.
"""

import dataclasses
import sys

import numpy as np

import freqtrack as ft


def simulated_vessel() -> ft.io.Recording:
    depth = np.linspace(-1, 1, 256) + np.linspace(-0.2, 0.2, 96)[:, None]
    flow = 1.2 * np.clip(1 - (depth / 0.4) ** 2, 0, None)
    blood = np.where(flow > 0, 12, -np.inf)
    iq = ft.simulate(flow, pulses=8, snr_db=blood, width=0.04, clutter_db=40).iq
    return ft.io.Recording(iq, "simulated", prf=4e3, center_frequency=5e6)


scan = ft.io.read(sys.argv[1]) if len(sys.argv) > 1 else simulated_vessel()

# The wall's echo is part of the model, and the flow is slowest at the wall.
result = ft.track_field(scan.iq, valid=scan.valid, clutter=1, anchor="edge", uncertainty=True)
flow = np.where(result.signal_probability > 0.5, result.frequency, np.nan)
result = dataclasses.replace(result, frequency=flow)

if scan.prf and scan.center_frequency:
    probe = {"center_frequency": scan.center_frequency, "sound_speed": scan.sound_speed}
    values, label = result.velocity(scan.prf, **probe), "velocity (m/s)"
else:
    values, label = flow, "frequency (cycles per pulse)"
print(
    f"peak {label}: {np.nanmax(abs(values)):.2f}, or {2 * np.nanmax(abs(flow)):.1f} times Nyquist"
)
ft.plot.frame(values, label=label).figure.savefig("ultrasound.png")
