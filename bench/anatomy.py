"""Families of colour-flow phantoms. Each draws its probe, its sizes and its speeds at random."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

import phantoms
from phantoms import Phantom, Probe


def any_probe(rng: Generator) -> Probe:
    spacing, pitch = rng.choice([1.5, 2, 3, 5]), rng.choice([0.6, 1, 1.5])
    lines, gates = round(44 / pitch), round(64 * spacing)
    return Probe(lines, gates, spacing, pitch, rng.uniform(0.55, 1.2), rng.uniform(0.8, 1.4))


def _scan(rng: Generator, probe: Probe, field: phantoms.Field, **given: Any) -> Phantom:
    drawn = {
        "pulses": int(rng.choice([6, 8, 10, 14, 20])),
        "blood_db": rng.uniform(6, 22),
        "tissue_db": rng.uniform(18, 45),
    }
    return phantoms.scan(rng, probe, field, **drawn | given)


def _speed(rng: Generator, low: float, high: float, angle: float = 0) -> float:
    """Of either sign, and between these along the beam."""
    return rng.choice([-1, 1]) * rng.uniform(low, high) / np.cos(np.radians(angle))


def curved_vessel(rng: Generator, **given: Any) -> Phantom:
    probe, angle = any_probe(rng), rng.uniform(40, 65)
    path = phantoms.curve(probe.size / 2, angle, rng.uniform(-0.005, 0.005))
    field = phantoms.vessel(
        path, rng.uniform(5, 13), _speed(rng, 0.25, 1.2, angle), rng.uniform(2, 7)
    )
    return _scan(rng, probe, field, **given)


def artery_and_vein(rng: Generator) -> Phantom:
    probe, angle, radius = any_probe(rng), rng.uniform(45, 70), rng.uniform(4, 7)
    apart = 1j * (radius + rng.uniform(0.5, 2.5)) / np.sin(np.radians(angle))
    speed = _speed(rng, 0.5, 1.2, angle)
    artery = phantoms.vessel(phantoms.curve(probe.size / 2 + apart, angle), radius, speed, 3)
    vein = phantoms.vessel(phantoms.curve(probe.size / 2 - apart, angle), radius, -speed / 3)
    return _scan(rng, probe, phantoms.together(artery, vein))


def narrowing(rng: Generator) -> Phantom:
    probe, angle = any_probe(rng), rng.uniform(30, 60)
    path = phantoms.curve(probe.size / 2, angle)
    radius = 10 * (1 - rng.uniform(0.4, 0.6) * np.exp(-(abs(path - probe.size / 2) ** 2) / 150))
    speed = _speed(rng, 0.9, 1.7, angle) * radius.min() / 10
    return _scan(rng, probe, phantoms.vessel(path, radius, speed, 3))


def free_jet(rng: Generator) -> Phantom:
    probe, angle = any_probe(rng), rng.uniform(0, 55)
    field = phantoms.jet(probe.size / 2, angle, _speed(rng, 0.7, 1.4, angle), rng.uniform(3, 5), 12)
    return _scan(rng, probe, field, turbulence=0.08, blood_db=rng.uniform(10, 22))


def chamber(rng: Generator) -> Phantom:
    probe, squeeze = any_probe(rng), rng.uniform(-0.12, 0.12) / 30
    field = phantoms.vortex(probe.size / 2, rng.uniform(14, 20), _speed(rng, 0.3, 1.1))
    return _scan(
        rng,
        probe,
        field,
        tissue_db=rng.uniform(18, 32),
        motion=lambda places, _: squeeze * (places - probe.size / 2 + 12j),
    )


def _thin_vessels(rng: Generator, probe: Probe, slowest: float, fastest: float) -> phantoms.Field:
    angle = rng.uniform(45, 70)
    return phantoms.together(
        *(
            phantoms.vessel(
                phantoms.curve(probe.size.real / 2 + 1j * depth, angle + rng.uniform(-4, 4)),
                rng.uniform(0.9, 2.2),
                _speed(rng, slowest, fastest, angle),
            )
            for depth in (8, 24, 40, 56)
        )
    )


def thin_vessels(rng: Generator) -> Phantom:
    probe = any_probe(rng)
    levels = {"blood_db": rng.uniform(12, 24), "tissue_db": rng.uniform(18, 30)}
    return _scan(rng, probe, _thin_vessels(rng, probe, 0.2, 0.85), overlap=0.5, **levels)


def long_ensemble(rng: Generator) -> Phantom:
    probe, throb, period = Probe(40, 128), rng.uniform(0.001, 0.006), rng.uniform(60, 200)
    return _scan(
        rng,
        probe,
        _thin_vessels(rng, probe, 0.04, 0.4),
        pulses=int(rng.choice([28, 48, 80, 150])),
        blood_db=rng.uniform(0, 10),
        tissue_db=rng.uniform(25, 38),
        overlap=1,
        motion=lambda places, t: 1j * throb * np.cos(2 * np.pi * t / period + places.real / 40),
    )


def fast_tissue(rng: Generator) -> Phantom:
    velocity, jerk = rng.uniform(-0.1, 0.1) + 1j * _speed(rng, 0.04, 0.22), rng.uniform(0, 0.003)
    return curved_vessel(
        rng,
        pulses=int(rng.choice([8, 12, 16])),
        tissue_db=rng.uniform(18, 35),
        motion=lambda places, t: 0 * places + velocity + 1j * jerk * t,
    )


def faint_with_gain(rng: Generator) -> Phantom:
    """Blood near the noise, under a receiver with a time gain and an offset."""
    phantom = curved_vessel(rng, blood_db=rng.uniform(0, 5))
    gain = np.geomspace(1, rng.uniform(2, 20), phantom.iq.shape[1])[:, None]
    return replace(phantom, iq=(phantom.iq * gain + rng.uniform(0, 30)).astype("c8"))


def already_filtered(rng: Generator) -> Phantom:
    phantom = rng.choice([curved_vessel, artery_and_vein, thin_vessels])(rng)
    kind = rng.choice(["polynomial", "recursive", "svd"])
    return replace(phantom, iq=phantoms.filtered(phantom.iq, kind))


FAMILIES: tuple[Callable[[Generator], Phantom], ...] = (
    curved_vessel,
    artery_and_vein,
    narrowing,
    free_jet,
    chamber,
    thin_vessels,
    long_ensemble,
    fast_tissue,
    faint_with_gain,
    already_filtered,
)
