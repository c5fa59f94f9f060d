"""One sweep of a weather radar, in a wind beyond its Nyquist velocity.

    python radar.py [FILE]

FILE holds I/Q of a full turn, shaped (rays, gates, pulses). Without it, a sweep is simulated.
The winds go to radar.nc, and the picture to radar.png.
"""

import sys

import numpy as np

import freqtrack as ft


def simulated_sweep() -> ft.io.Recording:
    azimuth = np.linspace(0, 2 * np.pi, 360, endpoint=False)[:, None]
    distance = np.linspace(0, 1, 200)
    wind = (15 + 25 * distance) * np.cos(azimuth - 1.5 * distance)  # m/s; it veers with height.
    iq = ft.simulate(wind / 26.5, pulses=8, snr_db=30 - 30 * distance, width=0.07).iq
    return ft.io.Recording(iq, "simulated", prf=1e3, wavelength=0.053)


sweep = ft.io.read(sys.argv[1]) if len(sys.argv) > 1 else simulated_sweep()

# Over a full turn the radial wind averages near zero, which is the default anchor.
result = ft.track_field(sweep.iq, valid=sweep.valid, wrap_lines=True)

velocity = scale = None
if sweep.prf and sweep.wavelength:
    velocity = result.velocity(sweep.prf, wavelength=sweep.wavelength, positive="away")
    scale = -sweep.prf * sweep.wavelength / 2
print(f"the peak wind is {2 * np.nanmax(abs(result.frequency)):.1f} times Nyquist")
ft.io.write("radar.nc", result, velocity=velocity, positive="away", dims=("azimuth", "range"))
ft.plot.before_after(result, sweep.iq, scale=scale, polar=True)[0].figure.savefig("radar.png")
