import numpy as np
import pytest
from scipy.optimize import linprog

import freqtrack as ft
from helpers import CHOICES, noise, rms, tone, worst

each_choice = pytest.mark.parametrize("choice", CHOICES.values(), ids=CHOICES)
Y, X = np.meshgrid(np.linspace(-1, 1, 60), np.linspace(-1, 1, 90), indexing="ij")


def echoes(truth, **options):
    return ft.simulate(truth, **{"pulses": 8, "snr_db": 12, "width": 0.04} | options).iq


def two_vessels():
    truth = sum(sign * 1.3 * np.clip(1 - ((X + sign / 2) / 0.3) ** 2, 0, None) for sign in (1, -1))
    return truth, truth != 0


@each_choice
def test_vortex(choice):
    radius = np.hypot(X, Y) + 1e-9
    truth = 1.6 * np.minimum(radius / 0.15, 0.15 / radius) * Y / radius
    assert 0.35 < abs(np.diff(truth, axis=0)).max() < 0.5
    result = ft.track_field(echoes(truth), **choice)
    assert worst(result, truth) < 0.5
    assert rms(result.frequency - truth) < 0.04


@each_choice
def test_shear_line_with_a_step_near_nyquist(choice):
    truth = 0.45 * (X > 0.4 * Y) + 0.9 * Y - 0.2
    result = ft.track_field(echoes(truth), **choice)
    # A smooth prior, when forced on a step, may misplace a gate on the line itself.
    assert np.sum(abs(result.frequency - truth) >= 0.5) <= (
        3 if choice.get("prior") == "smooth" else 0
    )
    assert np.quantile(abs(result.frequency - truth), 0.97) < 0.08


@each_choice
@pytest.mark.parametrize("masked", [True, False])
def test_two_vessels_with_opposite_flow(choice, masked):
    truth, inside = two_vessels()
    iq = echoes(truth, snr_db=np.where(inside, 12, -np.inf))
    result = ft.track_field(iq, valid=inside if masked else None, anchor="edge", **choice)
    assert worst(result, truth, inside) < 0.2
    assert set(result.region[truth > 0]) == {0}
    assert set(result.region[truth < 0]) == {1}
    assert np.mean(result.region[:, 44:46] == -1) > 0.9


def test_a_frame_of_mostly_noise_or_tissue_needs_no_mask():
    depth = np.linspace(-1, 1, 400) + 0.1 * Y[:, :1]
    truth = 1.2 * np.clip(1 - (depth / 0.1) ** 2, 0, None)
    flow = {"snr_db": np.where(truth > 0, 12, -np.inf)}
    for iq, clutter in ((echoes(truth, **flow), None), (echoes(truth, clutter_db=40, **flow), 1)):
        result = ft.track_field(iq, clutter=clutter, anchor="edge", uncertainty=True)
        assert worst(result, truth, truth > 0.3) < 0.15
        assert result.signal_probability[truth > 0.3].mean() > 0.95
        assert result.signal_probability[abs(depth) > 0.15].mean() < 0.1


def test_a_short_gap_is_bridged_and_a_long_one_is_not():
    truth = 0.6 + 0.8 * X
    for width, regions in ((8, 1), (9, 2)):
        valid = ~((np.arange(90) >= 40) & (np.arange(90) < 40 + width))
        result = ft.track_field(echoes(truth), valid=valid, anchor="first")
        assert result.region.max() + 1 == regions
        assert worst(result, truth - (regions - 1) * (np.arange(90) > 40), valid) < 0.1


def test_a_full_turn_joins_round_a_blocked_sector():
    azimuth = np.linspace(0, 2 * np.pi, 120, endpoint=False)[:, None]
    truth = (1.6 + 0.3 * X[:1]) * np.cos(azimuth + 0.5)
    valid = abs(azimuth - 1.5) > 0.4
    result = ft.track_field(echoes(truth), valid=valid, wrap_lines=True)
    assert worst(result, truth, valid) < 0.1
    assert result.region.max() == 0
    assert ft.track_field(echoes(truth), valid=valid).region.max() == 1


def test_a_wrapped_sweep_has_no_seam_at_its_first_line():
    truth = np.sin(np.linspace(0, 2 * np.pi, 100, endpoint=False))[:, None] + 0 * X[:1]
    iq, model = echoes(truth, snr_db=0), {"echo": ft.Spread(1, 0.04), "prior": ft.Walk(1e-3)}
    plain = ft.track_field(iq, wrap_lines=True, **model).frequency
    turned = ft.track_field(np.roll(iq, 37, 0), wrap_lines=True, **model).frequency
    np.testing.assert_allclose(np.roll(turned, -37, 0), plain, atol=1e-3)


@pytest.mark.parametrize("wraps", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_unwrapping_is_the_optimum_of_its_linear_program(seed, wraps):
    """Pure tones under a flat prior leave each gate's value as it is, and all weights equal."""
    folded = np.random.default_rng(seed).integers(-15, 17, (6, 7)) / 32
    model = {"echo": ft.Cisoid(1, 1e-4), "prior": ft.Walk(0.2), "grid": 32, "refine": None}
    found = ft.track_field(tone(folded, 8), wrap_lines=wraps, **model).frequency.ravel()
    gate = np.arange(42).reshape(6, 7)
    a = np.r_[gate[:, :-1].ravel(), gate[: 6 if wraps else 5].ravel()]
    b = np.r_[gate[:, 1:].ravel(), np.roll(gate, -1, 0)[: 6 if wraps else 5].ravel()]
    difference, edges = np.eye(42)[b] - np.eye(42)[a], np.eye(len(a))
    step = difference @ folded.ravel()
    # Each edge's cost, as the upper envelope of the chords between whole numbers of cycles.
    rows, bounds = [], []
    for k in range(-3, 3):
        rise = abs(step + k + 1) - abs(step + k)
        rows.append(np.c_[rise[:, None] * difference, -edges])
        bounds.append(rise * k - abs(step + k))
    best = linprog(
        np.r_[np.zeros(42), np.ones(len(a))],
        np.vstack(rows),
        np.hstack(bounds),
        bounds=(None, None),
    )
    np.testing.assert_allclose(np.round(found - folded.ravel()), found - folded.ravel(), atol=1e-6)
    assert abs(difference @ found).sum() == pytest.approx(best.fun, abs=0.2)


@each_choice
def test_the_transposed_field_gives_the_same_folds(choice):
    truth = 1.2 * np.sin(2 * X) * np.cos(1.5 * Y)
    iq = echoes(truth, snr_db=3)
    plain, turned = ft.track_field(iq, **choice), ft.track_field(iq.transpose(1, 0, 2), **choice)
    difference = abs(plain.frequency - turned.frequency.T)
    assert not np.round(difference).any()
    # A faded gate may settle on another of its peaks.
    assert np.quantile(difference, 0.99) < 0.03
    assert worst(plain, truth) < 0.2


def test_a_field_slips_less_and_errs_less_than_its_lines():
    truth = 1.5 * np.sin(2 * X + Y)
    iq = echoes(truth, snr_db=-4, pulses=4)
    field = ft.track_field(iq, anchor=truth)
    assert worst(field, truth) < 0.25 < worst(ft.track(iq, anchor=truth), truth)
    assert rms(field.frequency - truth) < 0.03


def test_each_direction_gets_its_own_smoothness(rng):
    truth = np.cumsum(0.06 * rng.standard_normal((60, 1)), 0) + X
    result = ft.track_field(echoes(truth))
    assert isinstance(result.prior, ft.Smooth)
    assert isinstance(result.prior.across, ft.Walk)


def test_all_anchors():
    truth = 2.3 + 0.9 * X
    iq = echoes(truth)
    reference = np.where((X == 1) & (Y == 1), truth, np.nan)
    for anchor, shift in (
        ("first", -1),
        ("center", -2),
        (1.5, 0),
        (reference, 0),
        (truth + 3.2, 3),
    ):
        assert worst(ft.track_field(iq, anchor=anchor), truth + shift) < 0.1


def test_frames_share_a_fit_and_an_invalid_one_is_nan():
    iq = np.stack([echoes(X, seed=1), np.zeros((60, 90, 8)), echoes(-X, seed=2)])
    result = ft.track_field(iq, uncertainty=True)
    assert np.isnan(result.frequency[1]).all()
    assert np.isnan(result.std[1]).all()
    assert (result.region[1] == -1).all()
    alone = ft.track_field(iq[2], echo=result.echo, prior=result.prior)
    np.testing.assert_array_equal(alone.frequency, result.frequency[2])


@each_choice
@pytest.mark.parametrize("wrap_lines", [False, True])
def test_one_line_one_gate_one_valid_pixel(choice, wrap_lines):
    ramp = np.linspace(-0.9, 0.9, 50)
    options = {"uncertainty": True, "wrap_lines": wrap_lines, **choice}
    assert worst(ft.track_field(echoes(ramp[None]), **options), ramp) < 0.1
    assert (
        worst(
            ft.track_field(echoes(0.9 * np.sin(ramp * 3.4)[:, None]), **options),
            0.9 * np.sin(ramp * 3.4)[:, None],
        )
        < 0.15
    )
    valid = (X == 1) & (Y == -1)
    result = ft.track_field(tone(X * 0 + 0.3, 4), valid=valid, anchor=2.0, **options)
    assert worst(result, 2.3, valid) < 1e-3
    assert np.isfinite(result.frequency).sum() == 1


def test_uncertainty_covers_and_doubts_what_lies_beyond_a_faint_neck(rng):
    truth = np.sin(2 * X + Y)
    result = ft.track_field(echoes(truth, snr_db=5), anchor=truth, uncertainty=True)
    assert np.mean(abs(result.frequency - truth) < 1.96 * result.std) > 0.9
    assert result.wrong_fold_probability.max() < 0.01
    iq = echoes(truth)
    iq[:, 50:58] = noise(rng, 60, 8, 8)
    doubt = ft.track_field(iq, anchor="first", uncertainty=True).wrong_fold_probability
    assert doubt[:, 60:].min() > 10 * doubt[:, :45].max()


def test_bad_fields_name_the_cause():
    with pytest.raises(ValueError, match="lines, gates, pulses"):
        ft.track_field(echoes(X[0]))
    with pytest.raises(ValueError, match="circle only"):
        ft.track_field(echoes(X), grid=ft.Interval(-2, 2, 99))
