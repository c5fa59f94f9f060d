"""Flow among tissue, on phantoms of moving scatterers. Nothing is masked, and no fold forgiven."""

import dataclasses
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import freqtrack as ft
from helpers import echo_of, noise, parabola
from phantoms import Probe, curve, filtered, jet, scan, together, vessel, vortex

PROBE = Probe(lines=32, gates=96, pulse=0.8)
MIDDLE = PROBE.size / 2


def artery(peak, seed=0, blunt=2, probe=PROBE, **options):
    """At 60 degrees, with this peak along the beam."""
    field = vessel(curve(probe.size / 2, 60), 8, 2 * peak, blunt)
    return scan(np.random.default_rng(seed), probe, field, **options)


@cache
def usual():
    phantom = artery(0.9)
    return phantom, track(phantom.iq)


def track(iq, **options):
    return ft.track_field(iq, uncertainty=True, **options)


def assert_right(phantom, result, *, error=0.03, wrong=0.01, missed=0.06, coloured=0.01):
    shown = result.signal_probability > 0.5
    errors = phantom.error(result.frequency)[phantom.lumen & shown]
    assert np.mean(errors > 0.5) <= wrong
    assert np.median(errors) < error
    assert np.mean(~shown[phantom.lumen]) < missed
    assert np.mean(shown[phantom.clear]) < coloured


@pytest.mark.usefixtures("isa")
@pytest.mark.parametrize(("pulses", "dtype"), [(5, "c8"), (8, "c16"), (16, "c8"), (21, "c8")])
def test_an_aliased_artery(pulses, dtype):
    phantom = artery(0.9, pulses=pulses)
    assert_right(phantom, track(phantom.iq.astype(dtype)), error=0.04 if pulses == 5 else 0.02)


def test_oversampled_gates_and_lines_with_a_carrier_across_them():
    probe = Probe(lines=77, gates=301, gates_per_wavelength=8, pitch=0.4, pulse=0.8, beam=1.2)
    phantom = artery(-0.8, probe=probe)
    result = track(phantom.iq * np.exp(1.1j * np.arange(77))[:, None, None])
    assert result.echo.oversampling == pytest.approx(np.sqrt(2 * np.pi) * 0.8 * 8, rel=0.25)
    assert_right(phantom, result, error=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_a_gain_that_rises_with_depth_does_not_hide_a_faint_flow_s_band(seed):
    probe = Probe(lines=48, gates=160, pulse=0.8)
    field = vessel(curve(0.4 * probe.size, 75), 6, 3.2, 2)
    phantom = scan(np.random.default_rng(seed), probe, field, pulses=12, blood_db=3)
    plain, gained = track(phantom.iq), track(phantom.iq * np.geomspace(1, 20, 160)[:, None])
    assert gained.echo.oversampling == pytest.approx(plain.echo.oversampling, rel=0.3)
    assert np.mean(phantom.error(gained.frequency)[phantom.lumen] > 0.5) < 0.02


def test_thin_vessels_stay_apart_and_keep_their_directions(rng):
    peaks = {6: 0.3, 18: -0.7, 30: 0.65, 42: -0.3}
    fields = [vessel(curve(16 + 1j * z, 55), 2, 1.75 * peak) for z, peak in peaks.items()]
    phantom = scan(rng, PROBE, together(*fields), blood_db=18, tissue_db=25, overlap=0.5, pulses=12)
    result = track(phantom.iq)
    assert_right(phantom, result, error=0.06)
    middles = [(16, 2 * z) for z in peaks]
    assert len({result.region[at] for at in middles} - {-1}) == 4
    assert [np.sign(result.frequency[at]) for at in middles] == [1, -1, 1, -1]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("spacing", [None, 2])
def test_a_jet_lies_in_another_fold_than_its_lumen(seed, spacing):
    field = jet(MIDDLE, 40, 1.5, 3.5, 11)
    phantom = scan(np.random.default_rng(seed), PROBE, field, blood_db=16, turbulence=0.06)
    result = track(phantom.iq, gates_per_wavelength=spacing)
    core = phantom.truth > 1
    assert np.median(abs(result.frequency - phantom.truth)[core]) < 0.1


@pytest.mark.parametrize("peak", [1.0, 1.2])
def test_blunt_flow_is_found_under_the_clutter_and_does_not_overshoot(peak):
    phantom = artery(peak, blunt=8, blood_db=15)
    result = track(phantom.iq)
    assert_right(phantom, result, error=0.04, wrong=0.03)  # The beam blurs so steep a wall.
    assert np.quantile(result.frequency[phantom.lumen], 0.99) == pytest.approx(peak, rel=0.1)


@pytest.mark.parametrize("spacing", [0, 0.5, 8, 60])
def test_a_wrong_spacing_does_no_harm(spacing):
    phantom, _ = usual()
    assert_right(phantom, track(phantom.iq, gates_per_wavelength=spacing), coloured=0.05)


def test_conjugated_samples_are_reported_and_gates_may_run_backward():
    phantom, result = usual()
    with pytest.warns(ft.TrackWarning, match="conjugated"):
        conjugated = track(phantom.iq.conj())
    backward = track(phantom.iq[:, ::-1], gates_per_wavelength=-2)
    for frequency in (-conjugated.frequency, backward.frequency[:, ::-1]):
        assert np.quantile(abs(frequency - result.frequency)[phantom.lumen], 0.95) < 0.1


@pytest.mark.parametrize(("speed", "clutter"), [(0.12, "auto"), (-0.2, "auto"), (0.33, "tissue")])
def test_tissue_of_any_speed_is_not_flow(speed, clutter):
    def motion(places, time):
        return 0 * places - 1j * (speed + 0.002 * time)

    phantom = artery(0.7, pulses=12, tissue_db=25, motion=motion)
    result = track(phantom.iq, clutter=clutter)
    assert_right(phantom, result, missed=0.15)
    assert np.median(abs(result.frequency[phantom.clear] - speed)) < 0.005


def test_a_chamber_whose_walls_move_at_different_speeds(rng):
    field = vortex(MIDDLE, 13, 0.8)
    phantom = scan(rng, PROBE, field, tissue_db=25, motion=lambda z, _: 0.003 * (z - MIDDLE + 20j))
    assert_right(phantom, track(phantom.iq), missed=0.08)


@pytest.mark.parametrize("call", [ft.track, ft.track_field])
@pytest.mark.parametrize("speed", [0, 0.03, 0.15])
def test_tissue_alone_shows_no_flow_if_it_is_named(rng, call, speed):
    nowhere = vessel(curve(500, 0), 1, 0)
    iq = scan(rng, PROBE, nowhere, tissue_db=20, motion=lambda z, _: 0 * z - 1j * speed).iq
    named = call(iq, clutter="tissue", uncertainty=True)
    assert np.mean(named.signal_probability > 0.5) < (0.01 if call is ft.track_field else 0.1)
    assert np.mean(ft.track_field(iq, uncertainty=True).signal_probability > 0.5) > 0.9


@pytest.mark.parametrize("kind", ["polynomial", "recursive", "svd"])
def test_filtered_input_keeps_its_tissue_dark(kind):
    phantom = artery(0.7, pulses=12, tissue_db=40)
    result = track(filtered(phantom.iq, kind))
    assert_right(phantom, result, coloured=0.03)
    assert "a filter has removed" in str(result.background)


@pytest.mark.parametrize("after_svd", [False, True])
def test_a_long_ensemble_shows_slow_flow_under_pulsating_tissue(rng, after_svd):
    fields = [vessel(curve(16 + 1j * z, 55), 2, speed) for z, speed in ((12, 0.1), (34, -0.3))]
    phantom = scan(
        rng,
        PROBE,
        together(*fields),
        pulses=64,
        blood_db=6,
        overlap=1,
        motion=lambda z, time: 0.003j * np.cos(time / 14) * (0.5 + z.imag / 60),
    )
    result = track(filtered(phantom.iq, "svd") if after_svd else phantom.iq)
    assert_right(phantom, result, missed=0.15, coloured=0.05)


def test_a_plan_made_in_diastole_follows_systole_and_a_change_of_gain():
    first = ft.track_field(artery(0.25).iq)
    plan = ft.FieldPlan(first.echo, first.prior, uncertainty=True)
    for seed, (peak, wall, gain) in enumerate([(0.25, 0, 1), (1.2, 0.03, 1), (-0.6, 0.1, 100)]):
        phantom = artery(peak, seed, 4, motion=lambda z, _, wall=wall: 0 * z + 1j * wall)
        assert_right(phantom, plan.track(gain * phantom.iq), error=0.04, wrong=0.02, missed=0.12)
    assert plan.refresh(phantom.iq)
    assert_right(phantom, plan.track(phantom.iq), error=0.04, missed=0.12)


@pytest.mark.parametrize("peak", [1.3, -1.6])
def test_with_one_band_the_walls_outweigh_a_wide_vessel_s_speed(peak):
    truth = peak * (1 - np.linspace(-2.5, 2.5, 160) ** 4).clip(0) * np.ones((24, 1))
    result = track(echo_of(truth, np.where(truth != 0, 15, -np.inf), clutter_db=35))
    assert np.median(abs(result.frequency - truth)[truth != 0]) < 0.05


@pytest.mark.parametrize("speed", [0.35, -0.35])
def test_flow_with_no_wall_and_no_band_takes_the_slowest_fold(speed):
    truth = speed + 0.08 * np.sin(np.arange(128) / 15) * np.ones((32, 1))
    result = track(echo_of(truth, 15, clutter_db=35), clutter="tissue")
    assert np.median(abs(result.frequency - truth)) < 0.05
    assert np.median(result.wrong_fold_probability) > 0.3


def test_the_frame_before_settles_a_fold_that_nothing_else_tells():
    """One band, and flow so blunt that its walls show no slow part."""
    inside = parabola(1) > 0
    tissue = 300 * ~inside[..., None] * noise(np.random.default_rng(0), *inside.shape, 1)
    speeds = np.array([0.3, 0.45, 0.55, 0.62])
    frames = [
        tissue + echo_of(speed * inside, np.where(inside, 15, -np.inf), seed=seed)
        for seed, speed in enumerate(speeds)
    ]
    alone, leaning = track(frames), track(frames, anchor="previous")
    assert np.median(alone.frequency[-1][inside]) == pytest.approx(0.62 - 1, abs=0.02)
    assert np.median(alone.wrong_fold_probability[-1][inside]) > 0.1
    np.testing.assert_allclose(np.median(leaning.frequency[:, inside], 1), speeds, atol=0.02)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("peak", [0.8, 1.2])
def test_narrow_flow_in_half_the_frame_is_no_part_of_the_tissue_above_it(seed, peak):
    truth = parabola(peak, half=32)
    result = track(echo_of(truth, np.where(truth > 0, 12, -np.inf), seed=seed, clutter_db=35))
    assert np.quantile(abs(result.frequency - truth)[truth > 0.2], 0.97) < 0.1


def test_the_errors_are_honest():
    phantom, result = usual()
    shown = phantom.lumen & (result.signal_probability > 0.5)
    assert np.mean((phantom.error(result.frequency) < 1.96 * result.std)[shown]) > 0.9
    assert np.median(result.std[shown]) < 0.05
    assert np.median(result.wrong_fold_probability[shown]) < 0.05


def test_a_mask_and_holes_leave_the_rest_right():
    phantom, _ = usual()
    iq = phantom.iq.copy()
    iq[:4, :30], iq[20, 5], iq[10, 90] = 0, np.nan, 1e20 * noise(np.random.default_rng(0), 8)
    assert_right(phantom, track(iq))
    masked = track(iq, valid=phantom.lumen)
    assert_right(phantom, masked)
    assert (np.isnan(masked.frequency) == ~(phantom.lumen & iq.any(-1))).all()


def test_an_anchor_moves_the_flow_and_not_the_tissue():
    phantom, result = usual()
    moved = track(phantom.iq, anchor=np.nan_to_num(phantom.truth) + 2)
    flow = result.signal_probability > 0.5
    np.testing.assert_allclose(moved.frequency, result.frequency + 2 * flow)


@pytest.mark.parametrize(
    "options",
    [{"prior": "walk"}, {"prior": ft.Smooth(1e-4)}, {"echo": "cisoid"}, {"refine": None}],
)
def test_other_models_among_tissue(options):
    phantom, _ = usual()
    assert_right(phantom, track(phantom.iq, clutter="tissue", **options), error=0.06, wrong=0.04)


def test_threads_and_a_saved_model_change_nothing(tmp_path):
    phantom, result = usual()
    ft.io.save_model(tmp_path / "model.json", ft.Model(result.echo, result.prior))
    model = ft.io.load_model(tmp_path / "model.json")._asdict()
    for threads in (1, 3):
        again = track(phantom.iq, threads=threads, **model)
        for name in ("frequency", "std", "wrong_fold_probability", "signal_probability"):
            np.testing.assert_array_equal(getattr(again, name), getattr(result, name))


@given(exponent=st.integers(-60, 60), phase=st.floats(0, 1))
def test_scale_and_phase_change_nothing(exponent, phase):
    phantom, result = usual()
    scaled = track(phantom.iq.astype("c16") * 10.0**exponent * np.exp(2j * np.pi * phase))
    assert np.median(abs(scaled.frequency - result.frequency)[phantom.lumen]) < 1e-3


@given(
    lines=st.integers(1, 20),
    gates=st.integers(1, 40),
    pulses=st.sampled_from([2, 3, 4, 7, 17, 40]),
    content=st.sampled_from(["noise", "constant", "tone", "one gate"]),
    oversampling=st.sampled_from([1, 4, 500]),
    was_filtered=st.booleans(),
)
def test_any_frame_gives_numbers(lines, gates, pulses, content, oversampling, was_filtered):
    iq = noise(np.random.default_rng(0), lines, gates, pulses)
    if content != "noise":
        iq = iq[..., :1] * np.exp(2j * (content == "tone") * np.arange(pulses))
    if content == "one gate":
        iq.reshape(-1, pulses)[1:] = 0
    model = usual()[1]
    background = ft.Background(clutter_power=0 if was_filtered else 1e4, clutter_motion=0.1)
    echo = dataclasses.replace(
        model.echo, oversampling=oversampling, line_oversampling=oversampling, background=background
    )
    result = track(iq, echo=echo, prior=model.prior, gates_per_wavelength=0)
    for array in (result.frequency, result.std, result.wrong_fold_probability):
        assert (np.isfinite(array) == iq.any(-1)).all()


def test_tissue_is_refused_where_it_cannot_be_learned():
    iq = usual()[0].iq
    with pytest.raises(ValueError, match="under 4 pulses"):
        ft.track_field(iq[..., :3], clutter="tissue")
    with pytest.raises(ValueError, match="with components"):
        ft.track_field(iq, clutter="tissue", components=2)
    with pytest.raises(ValueError, match="even pulses"):
        ft.track_field(iq, clutter="tissue", pulse_times=[0, 2, 5, 7, 10, 12, 15, 17])
    model = {"echo": usual()[1].echo, "prior": usual()[1].prior}
    with pytest.raises(ValueError, match="with tissue would take"):
        ft.track_field(np.broadcast_to(iq[0, 0], (20_000, 20_000, 8)), **model)
    with pytest.raises(ValueError, match="noise_power"):
        ft.track_field(iq, clutter="tissue", echo=ft.Spread(10, 0.05), prior=ft.Walk(1e-3))
