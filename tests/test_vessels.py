"""Each vessel's peak, mean and area."""

import numpy as np
import pytest

import freqtrack as ft
import phantoms


def result_of(flow, std=0.01):
    """As the tracker would give it. The flow is NaN in tissue."""
    doubt = {"std": std + np.zeros(flow.shape), "wrong_fold_probability": np.zeros(flow.shape)}
    shown = 1.0 * np.isfinite(flow)
    return ft.Track(
        np.nan_to_num(flow), ft.Spread(1, 0.1), ft.Walk(1), **doubt, signal_probability=shown
    )


@pytest.mark.parametrize("blood_db", [2, 14])
def test_noise_does_not_inflate_the_peak_of_plug_flow(rng, blood_db):
    probe = phantoms.Probe()
    plug = phantoms.vessel(phantoms.curve(probe.size / 2, 60), 11, 1.6, 8)
    frames = [phantoms.scan(rng, probe, plug, blood_db=blood_db) for _ in range(4)]
    table = ft.measure_vessels(ft.track_field([frame.iq for frame in frames], uncertainty=True))
    peak = np.nanmax(abs(frames[0].truth))
    assert abs(table.peak[table.vessel == 0]).mean() == pytest.approx(peak, rel=0.025)


def test_vessels_keep_their_numbers_through_a_flash_a_break_and_a_pause():
    loop = np.full((5, 10, 40), np.nan)
    loop[:, :, 2:6], loop[:, :, 20:30] = -0.2, 0.8
    loop[0] = 0.1
    loop[2, 5, 20:30] = np.nan
    loop[3, :, 2:6] = np.nan
    table = ft.measure_vessels(result_of(loop), scale=-2)
    assert table.vessel.tolist() == [0] * 5 + [1] * 3
    assert table.frame.tolist() == [0, 1, 2, 3, 4, 1, 2, 4]
    assert table.area.tolist() == [400, 100, 90, 100, 100, 40, 40, 40]
    assert table.peak[1:] == pytest.approx([-1.6] * 4 + [0.4] * 3)
    assert (table.peak_std == 0.02).all()
    assert "-1.600 +- 0.020" in str(table)


@pytest.mark.parametrize("pitch", [None, 3e-4])
def test_a_sectors_area_is_that_of_its_ring(pitch):
    positions = ft.gate_positions(
        61, 100, gate_spacing=5e-4, line_spacing=pitch, start_depth=0.02, sector=60
    )
    radius = 1e3 * (pitch or 0) / np.radians(1) + 20 + 99 / 4
    table = ft.measure_vessels(result_of(np.ones((61, 100))), positions=positions)
    assert table.area == pytest.approx([radius * np.radians(61) * 50], rel=1e-3)
    assert positions[30, 0] == pytest.approx([0, 0.02])


def test_no_flow_gives_no_rows_and_no_outline_an_error():
    assert str(ft.measure_vessels(result_of(np.full((4, 9), np.nan)))) == "no vessel shows flow"
    with pytest.raises(ValueError, match="uncertainty=True"):
        ft.measure_vessels(ft.track_field(ft.simulate(lines=8).iq))


def test_a_heartbeats_peak_mean_and_area_are_within_five_per_cent(rng):
    probe = phantoms.Probe()
    path = phantoms.curve(probe.size / 2, 60)
    beat = [
        phantoms.scan(rng, probe, phantoms.vessel(path, 11, speed, blunt))
        for speed, blunt in ((0.6, 2), (1.5, 4), (2.4, 6), (1.2, 3), (0.7, 2))
    ]
    result = ft.track_field([frame.iq for frame in beat], uncertainty=True, anchor="previous")
    table = ft.measure_vessels(result)
    truth, own = np.array([frame.truth for frame in beat]), table.vessel == 0
    assert abs(table.peak[own]) == pytest.approx(np.nanmax(abs(truth), (1, 2)), rel=0.05)
    assert table.mean[own].mean() == pytest.approx(np.nanmean(truth), rel=0.05)
    assert (abs(table.area[own] - np.isfinite(truth).sum((1, 2))) < 2 * table.area_std[own]).all()
