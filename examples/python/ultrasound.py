"""Colour Doppler of a vessel whose flow passes the Nyquist velocity.

    python ultrasound.py [FILE]

FILE holds unfiltered I/Q shaped (lines, gates, pulses), with 4 pulses or more.
Without it, a vessel is simulated. The picture goes to ultrasound.png.
"""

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

result = ft.track_field(scan.iq, valid=scan.valid, uncertainty=True)
peak = abs(result.frequency[result.signal_probability > 0.5]).max(initial=0)
print(f"background: {result.background}")
print(f"peak flow: {2 * peak:.1f} times Nyquist")

scale = None  # Metres a second for one cycle a pulse.
if scan.prf and scan.center_frequency:
    scale = scan.prf * (scan.sound_speed or 1540) / scan.center_frequency / 2
spacing = {"gate_spacing": scan.gate_spacing, "line_spacing": scan.line_spacing}
ft.plot.colour_flow(result, scan.iq, scale=scale, **spacing).figure.savefig("ultrasound.png")
