"""Py-ART and xradar objects, and the command on radar files."""

import numpy as np
import pyart
import pytest
import xradar

import freqtrack as ft
from freqtrack._cli.main import main
from storms import folded, scan, share_wrong

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
SWEEPS = [scan(elevation=angle, gates=60) for angle in (1, 3)]
TRUTH = np.concatenate([sweep.truth for sweep in SWEEPS])


def make_radar(nyquist=8.0, name="velocity", velocity=None):
    radar = pyart.testing.make_empty_ppi_radar(60, 180, 2)
    for key in ("azimuth", "elevation"):
        getattr(radar, key)["data"] = np.concatenate([getattr(sweep, key) for sweep in SWEEPS])
    radar.range["data"], radar.fixed_angle["data"] = SWEEPS[0].range, np.array([1.0, 3])
    radar.add_field(name, {"data": np.ma.array(folded(TRUTH, 8) if velocity is None else velocity)})
    if nyquist:
        radar.instrument_parameters = {"nyquist_velocity": {"data": np.full(360, nyquist)}}
    return radar


def wrong(field):
    return share_wrong(np.ma.filled(field["data"], np.nan), TRUTH)


@pytest.fixture
def stored(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pyart.io.write_cfradial("volume.nc", make_radar(name="VRADH"))
    return "volume.nc"


def test_a_pyart_radar_gives_a_field_that_honours_a_gate_filter():
    radar = make_radar()
    radar.add_field("corrected", ft.radar.dealias(radar))
    assert wrong(radar.fields["corrected"]) == 0
    gates = pyart.filters.GateFilter(radar)
    gates.exclude_above("velocity", 6)
    np.testing.assert_array_equal(
        ft.radar.dealias(radar, gatefilter=gates)["data"].mask, gates.gate_excluded
    )
    assert (
        ft.radar.dealias_fields(radar, uncertainty=True)["wrong_fold_probability"]["data"].max()
        < 0.1
    )


def test_what_cannot_be_found_is_named_and_can_be_given():
    radar = make_radar(nyquist=None, name="speed")
    with pytest.raises(ValueError, match=r"vel_field=.*speed"):
        ft.radar.dealias(radar)
    with pytest.raises(ValueError, match="nyquist_vel="):
        ft.radar.dealias(radar, vel_field="speed")
    assert wrong(ft.radar.dealias(radar, vel_field="speed", nyquist_vel=[8, 8])) == 0
    with pytest.raises(TypeError, match="plain arrays"):
        ft.radar.dealias(TRUTH)


def test_a_sounding_settles_a_lone_cell():
    cell = np.zeros(TRUTH.shape, bool)
    cell[22:28, 30:40] = True
    radar = make_radar(velocity=np.ma.array(folded(TRUTH, 8), mask=~cell))
    sounding = pyart.core.HorizontalWindProfile.from_u_and_v(
        np.array([0, 9e3]), np.full(2, 13.0), np.full(2, 12.0)
    )
    assert abs(ft.radar.dealias(radar)["data"] - TRUTH).min() > 8
    assert abs(ft.radar.dealias(radar, reference=sounding)["data"] - TRUTH).max() < 0.01


@pytest.mark.parametrize("flag", [None, 0, 1], ids=["absent", "right", "reversed"])
def test_dual_prf_whatever_the_flag_says(flag, rng):
    high = np.arange(360) % 2 == 0
    slips = np.where(high, 16, 12)[:, None] * (rng.random(TRUTH.shape) < 0.04)
    radar = make_radar(24.0, velocity=folded(TRUTH + slips, 24))
    radar.instrument_parameters |= {
        "prt_mode": {"data": np.array([b"dual"] * 2)},
        "prt_ratio": {"data": np.full(360, 4 / 3)},
    }
    if flag is not None:
        radar.instrument_parameters["prf_flag"] = {"data": high.astype(int) ^ flag}
    assert wrong(ft.radar.dealias(radar)) == 0


def test_a_tree_or_a_sweep_comes_back_as_one(stored):
    tree = xradar.io.open_cfradial1_datatree(stored)
    result = ft.radar.dealias(tree, uncertainty=True)
    assert "corrected_velocity" not in tree["sweep_1"]
    assert share_wrong(result["sweep_1"]["corrected_velocity"].values, SWEEPS[1].truth) == 0
    assert result["sweep_0"]["wrong_fold_probability"].max() < 0.1
    sweep = ft.radar.dealias(tree["sweep_0"].to_dataset())
    assert share_wrong(sweep["corrected_velocity"].values, SWEEPS[0].truth) == 0


def test_the_command_goes_on_past_a_bad_file_and_keeps_every_field(stored, tmp_path, capsys):
    (tmp_path / "bad.nc").write_bytes(b"no radar")
    assert main(["dealias", "bad.nc", stored, "-o", "out", "--plot"]) == 1
    assert "1 of 2 files failed" in capsys.readouterr().err
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == [
        "volume.dealiased.nc",
        "volume.dealiased.png",
    ]
    assert main(["dealias", "out/volume.dealiased.nc", "-o", "again.nc"]) == 0
    radar = pyart.io.read("again.nc")
    assert {"VRADH", "corrected_velocity"} < radar.fields.keys()
    assert wrong(radar.fields["corrected_velocity_freqtrack"]) == 0
    assert main(["dealias", stored, "-o", stored]) == 1


@pytest.mark.parametrize(
    ("name", "fastest"), [("SUR210819000227.RAWKPJV", 22), ("40_20181220_060630.pvol.h5", 39)]
)
def test_measured_files_come_out_as_cfradial_that_both_libraries_open(
    name, fastest, data, tmp_path
):
    output = str(tmp_path / "out.nc")
    assert main(["dealias", str(data / "originals" / name), "-o", output]) == 0
    before, after = ft.radar.read(data / "originals" / name), pyart.io.read(output)
    assert before.fields.keys() < after.fields.keys()
    assert np.count_nonzero(after.fields["corrected_velocity"]["data"].filled(0) > fastest) > 100
    assert "corrected_velocity" in xradar.io.open_cfradial1_datatree(output)["sweep_0"]
