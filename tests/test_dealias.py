"""`dealias` on simulated scans. No fold is forgiven."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import freqtrack as ft
from storms import Scan, folded, scan, share_wrong

NYQUIST = 8.0


def wrong(case, nyquist=NYQUIST, **options):
    result = ft.dealias(folded(case.truth, nyquist), nyquist, **case.geometry() | options)
    return share_wrong(result.velocity, case.truth)


def cells(case, rng, count):
    rays, gates = np.indices(case.truth.shape)
    centres = rng.uniform((0, 20), case.truth.shape, (count, 2))
    return np.any([np.hypot(rays - a, (gates - b) / 1.5) < 5 for a, b in centres], 0)


@pytest.mark.parametrize(
    "case",
    [
        scan(),
        scan(np.arange(10, 100.0)),
        scan(np.arange(330, 400.0) % 360, toward=5),
        scan(np.arange(300, 668.0, 2) % 360),
        scan(np.repeat(np.arange(0, 360, 3.0), 2)),
        scan(np.r_[0:100, 104:200, 240:360]),
        scan(50, np.arange(0.5, 60, 0.5), gates=30),
        scan(np.repeat([50, 230], 89), np.r_[1:90, 89:0:-1], gates=25),
    ],
    ids=["turn", "sector", "over north", "overlap", "repeats", "gaps", "RHI", "over the top"],
)
def test_each_kind_of_sweep_gets_its_true_fold_in_any_order_of_rays(case, rng):
    assert wrong(case) == 0
    assert wrong(case.rays(rng.permutation(len(case.truth)))) == 0


def test_an_antenna_on_its_way_to_an_rhi():
    case = scan(
        np.r_[np.linspace(-20, 50, 20), [50] * 80], np.r_[[0.6, 0.4] * 10, 1:41:0.5], gates=40
    )
    assert wrong(case) == 0


def test_vertical_profiles_through_rain_under_snow(rng):
    height = 100 + 60.0 * np.arange(150)
    truth = -1 - 5 / (1 + np.exp((height - 2500) / 150)) + 0.2 * rng.standard_normal((40, 150))
    assert wrong(Scan(truth, np.zeros(40), np.full(40, 90.0), height), 3) == 0


@pytest.mark.parametrize("seed", range(4))
def test_detached_cells_get_their_folds_from_the_wind(seed):
    case = scan(seed=seed, toward=90 * seed)
    assert wrong(case.where(cells(case, np.random.default_rng(seed), 14))) == 0


def test_a_sparse_sweep_leans_on_the_one_below_which_has_another_nyquist_velocity():
    below, above = scan(speed=30), scan(elevation=2, speed=30)
    above = above.where((abs(above.azimuth[:, None] - 50) < 5) & (abs(above.range - 4e4) < 3e3))
    assert wrong(above) == 1
    both = Scan(*map(np.concatenate, zip(below[:3], above[:3], strict=True)), below.range)
    assert wrong(both, np.repeat([11, NYQUIST], 180), sweep_start=[0, 180]) == 0


def test_a_rough_reference_settles_a_scan_that_nothing_else_can():
    case = scan(np.arange(46, 54.0), speed=45)
    assert wrong(case) == 1
    reference = np.where(case.range < 2e4, case.truth.mean() + 3, np.nan)
    assert wrong(case, reference=reference) == 0


def test_sectors_of_different_prf():
    assert wrong(scan(), np.repeat([8, 9.3, 7.1], 60)) == 0


def test_a_couplet_and_a_thin_shear_layer_survive():
    case = scan(np.arange(0, 360.0), speed=10)
    rays, gates = np.indices(case.truth.shape)
    radius = np.hypot(rays - 100.5, gates - 60) / 5
    vortex = 40 * np.minimum(radius, 1 / radius) * (rays - 100.5) / (5 * radius)
    assert wrong(case._replace(truth=case.truth + vortex), 13) == 0
    layer = 25 * np.exp(-((gates - 60) ** 2) / 8)
    assert wrong(case._replace(truth=case.truth + layer), 13) == 0


@pytest.mark.parametrize("with_snr", [False, True])
def test_unmasked_noise_is_flagged_and_spoils_no_echo(with_snr, rng):
    case = scan()
    echo = cells(case, rng, 40) | (case.range < 8e3)
    measured = np.where(
        echo, folded(case.truth, NYQUIST), rng.uniform(-NYQUIST, NYQUIST, echo.shape)
    )
    snr = np.where(echo, 15, -5) + 2 * rng.standard_normal(echo.shape) if with_snr else None
    result = ft.dealias(measured, NYQUIST, snr=snr, uncertainty=True, **case.geometry())
    assert share_wrong(result.velocity, case.where(echo).truth) < 0.002
    assert np.mean(result.noise == echo) < (0.015 if with_snr else 0.06)
    assert (
        result.wrong_fold_probability[~echo].mean()
        > 0.5
        > 5 * result.wrong_fold_probability[echo].mean()
    )


@pytest.mark.parametrize("multiple", [2, 3, 4])
class TestDualPrf:
    def nyquists(self, multiple, rays):
        return 30 / (multiple + np.arange(rays) % 2)

    def test_two_intervals_fix_the_fold_without_geometry(self, multiple):
        truth = scan(np.arange(30, 70.0), speed=26).truth
        nyquist = self.nyquists(multiple, 40)
        assert share_wrong(ft.dealias(folded(truth, nyquist), nyquist).velocity, truth) == 0

    def test_outliers_go_even_if_the_rays_are_swapped_from_halfway(self, multiple, rng):
        case, nyquist = scan(speed=42), self.nyquists(multiple, 180)
        slips = rng.choice([-1, 0, 1], case.truth.shape, p=[0.02, 0.96, 0.02])
        delivered = folded(case.truth + 2 * nyquist[:, None] * slips, 30)
        assert (
            share_wrong(ft.dealias(delivered, nyquist, **case.geometry()).velocity, case.truth) == 0
        )
        with pytest.warns(ft.TrackWarning, match="other PRF"):
            result = ft.dealias(delivered, np.r_[nyquist[:90], nyquist[:89:-1]], **case.geometry())
        np.testing.assert_array_equal(result.nyquist, nyquist)
        assert share_wrong(result.velocity, case.truth) == 0


@given(st.integers(1, 14), st.integers(1, 14), st.floats(0, 1), st.integers(0, 999), st.booleans())
def test_any_scan_only_gains_whole_folds(rays, gates, gaps, seed, with_geometry):
    rng = np.random.default_rng(seed)
    measured = np.where(rng.random((rays, gates)) < gaps, np.nan, rng.normal(0, 9, (rays, gates)))
    angles = {"azimuth": rng.uniform(0, 360, rays), "elevation": rng.choice([0, 1, 90], rays)}
    result = ft.dealias(
        measured, rng.choice([5, 11.3], rays), uncertainty=True, **angles if with_geometry else {}
    )
    np.testing.assert_allclose(
        result.velocity, measured + 2 * result.nyquist[:, None] * result.folds, atol=1e-9
    )
    doubt = result.wrong_fold_probability
    np.testing.assert_array_equal((doubt >= 0) & (doubt <= 1), np.isfinite(measured))


def test_threads_masks_and_uncertainty_change_nothing(rng, isa):
    case = scan(scatter=3)
    valid, measured = rng.random(case.truth.shape) < 0.6, folded(case.truth, NYQUIST)
    first = ft.dealias(measured, NYQUIST, valid=valid, threads=1)
    second = ft.dealias(np.ma.array(measured, mask=~valid), NYQUIST, threads=3, uncertainty=True)
    np.testing.assert_array_equal(first.velocity, second.velocity)


def test_the_doubt_singles_out_wrong_folds_and_errs_on_the_safe_side():
    case = scan(scatter=3.6)
    result = ft.dealias(
        folded(case.truth, NYQUIST),
        NYQUIST,
        uncertainty=True,
        valid=np.arange(120) % 9 > 1,
        **case.geometry(),
    )
    ok = np.isfinite(result.velocity)
    found, claimed = abs(result.velocity - case.truth)[ok] > 1, result.wrong_fold_probability[ok]
    assert 0.8 < claimed.mean() / found.mean() < 4
    assert claimed[found].mean() > 1.5 * claimed[~found].mean()


def test_empty_sweeps_one_ray_and_one_gate():
    ramp = np.linspace(-20, 20, 50)
    np.testing.assert_allclose(ft.dealias(folded(ramp, 6)[0], 6).velocity, ramp)
    np.testing.assert_allclose(ft.dealias(folded(ramp[:, None], 6), 6).velocity[:, 0], ramp)
    assert ft.dealias([[3.0]], 6).velocity == 3
    assert ft.dealias(np.empty((0, 5)), 6).velocity.shape == (0, 5)
    volume = np.array([[np.nan, np.nan], [1, 2]])
    np.testing.assert_array_equal(
        ft.dealias(volume, [0, 6], sweep_start=[0, 1, 1]).velocity, volume
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"nyquist": None}, "give the Nyquist velocity"),
        ({"nyquist": 0}, "Nyquist velocity of ray 0 is 0"),
        ({"nyquist": [5, np.nan, 5]}, "ray 1 is nan"),
        ({"nyquist": [5, 5]}, "one value for each ray"),
        ({"azimuth": [0, 1]}, "azimuth has shape"),
        ({"azimuth": [0, np.nan, 2]}, "an azimuth is nan"),
        ({"range": [4, 3, 2, 1]}, "do not increase"),
        ({"sweep_start": [1, 2]}, "in order from 0"),
        ({"sweep_start": [0, 4]}, "in order from 0"),
        ({"sweep_start": [0, 1.5]}, "whole numbers"),
        ({"snr": np.ones((4, 3))}, "each ray and gate"),
        ({"velocity": np.full((3, 4), -9999)}, "fill values"),
        ({"velocity": np.ones((3, 4), complex)}, "track_field takes I/Q"),
        ({"velocity": np.ones((2, 3, 4))}, "end to end"),
    ],
)
def test_bad_calls_name_the_cause(change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ft.dealias(**{"velocity": np.ones((3, 4)), "nyquist": 5} | change)


@pytest.mark.parametrize(("name", "most"), [("dallas", 0.004), ("dow", 0.01), ("clear_air", 0.07)])
def test_measured_scans_folded_again(name, most, data):
    stored = np.load(data / "radar" / f"{name}.npz")
    case = Scan(stored["velocity"].astype(float), *(stored[n] for n in Scan._fields[1:]))
    assert wrong(case, np.nanpercentile(abs(case.truth), 99.5) / 2) < most


@pytest.mark.parametrize(
    ("azimuth", "elevation"), [(171.0, np.arange(0.3, 20, 0.2)), (np.arange(150.0, 190), 1.0)]
)
def test_a_one_sided_scan_is_right_or_says_that_it_cannot_know(rng, azimuth, elevation):
    azimuth, elevation = np.broadcast_arrays(azimuth, elevation)
    distance = 4e4 + 300.0 * np.arange(100)
    for speed in (3, 15, 28):
        along = np.cos(np.radians(azimuth - 170)) * np.cos(np.radians(elevation))
        truth = -speed * along[:, None] + rng.normal(0, 0.7, (len(along), 100))
        place = {"azimuth": azimuth, "elevation": elevation, "range": distance, "uncertainty": True}
        found = ft.dealias(folded(truth, 12), 12, **place)
        assert share_wrong(found.velocity, truth) == 0 or found.wrong_fold_probability.min() > 0.1
        told = ft.dealias(folded(truth, 12), 12, reference=truth + 2, **place)
        assert share_wrong(told.velocity, truth) == 0
        assert told.wrong_fold_probability.mean() < 0.05


@pytest.mark.parametrize("speed", [-7, -3, -0.3])
def test_rain_at_the_zenith_falls(rng, speed):
    truth = rng.normal(speed, 0.3, (200, 80))
    found = ft.dealias(
        folded(truth, 4), 4, azimuth=0, elevation=90, range=100 + 30.0 * np.arange(80)
    )
    assert share_wrong(found.velocity, truth) == 0


def test_scattered_clutter_stays_still_in_a_strong_wind(rng):
    azimuth, distance = np.arange(360.0), 250 + 500.0 * np.arange(120)
    wind = -30 * np.cos(np.radians(azimuth - 15))[:, None] + rng.normal(0, 0.7, (360, 120))
    is_clutter = (abs(azimuth - 190) < 35)[:, None] & (rng.random(wind.shape) < 0.25)
    truth = np.select(
        [abs(azimuth[:, None] - 190) > 80, is_clutter],
        [wind, rng.normal(0, 0.1, wind.shape)],
        np.nan,
    )
    found = ft.dealias(folded(truth, 14), 14, azimuth=azimuth, elevation=2, range=distance)
    assert share_wrong(found.velocity, truth) < 0.002


def test_a_rough_spell_of_profiles_leaves_the_calm_rest_alone(rng):
    for _ in range(4):
        rough = np.arange(1200) // 300 == 1
        speed = np.convolve(rng.normal(size=1200), [0.22, 0.56, 0.22], "same") * np.where(
            rough, 0.8, 0.15
        )
        truth = speed[:, None] * np.linspace(1, 0.7, 34) + rng.normal(0, 0.05, (1200, 34))
        assert (
            share_wrong(ft.dealias(folded(truth, 0.5), 0.5).velocity[~rough], truth[~rough]) < 0.005
        )


@pytest.mark.parametrize("seed", range(4))
def test_rough_spots_in_a_calm_sweep_with_a_ragged_edge(seed, isa):
    rng, case = np.random.default_rng(seed), scan(seed=seed, toward=90 * seed)
    rough = cells(case, rng, 12)
    rough[:3] = rough[-2:] = True  # Over the seam of the turn, too.
    case.truth[rough] += 1.5 * rng.standard_normal(rough.sum())
    rays, gates = case.truth.shape
    reach = np.repeat(rng.integers(gates // 3, gates + 1, rays), 5)[:rays, None]
    assert wrong(case.where(np.arange(gates) < reach)) < 2e-3
