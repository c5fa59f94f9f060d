"""Py-ART and xradar objects, and the command on radar files."""

import inspect

import netCDF4
import numpy as np
import pyart
import pytest
import xarray as xr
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
    radar = lone_cell()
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


def test_every_keyword_of_the_region_based_method_is_taken():
    radar = make_radar()
    radar.add_field("model", {"data": TRUTH})
    keywords = inspect.signature(pyart.correct.dealias_region_based).parameters
    usual = {n: p.default for n, p in keywords.items() if p.default is not p.empty}
    field = ft.radar.dealias(radar, **usual)
    assert wrong(field) == wrong(ft.radar.dealias(radar, "model")) == 0
    assert field["valid_max"] >= abs(TRUTH).max()
    radar.add_field("reflectivity", {"data": np.where(TRUTH > 0, 30.0, -30)})
    masked = ft.radar.dealias(radar, gatefilter=None, min_refl=0)["data"]
    np.testing.assert_array_equal(masked.mask, TRUTH <= 0)
    kept = ft.radar.dealias(radar, min_refl=0, keep_original=True)["data"]
    np.testing.assert_allclose(kept, np.where(TRUTH > 0, TRUTH, folded(TRUTH, 8)), atol=1e-4)
    with pytest.raises(TypeError, match="no keyword centred"):
        ft.radar.dealias(radar, centred=True)


@pytest.mark.parametrize(
    ("stated", "message"), [(5.0, "beyond"), (16.0, r"folds at 7\.99"), (800.0, "folds")]
)
def test_a_nyquist_velocity_that_the_values_contradict(stated, message):
    with pytest.warns(ft.TrackWarning, match=message):
        ft.radar.dealias(make_radar(stated))
    with pytest.raises(ValueError, match=r"fold at about 7\.99"):
        ft.radar.dealias(make_radar(None))


def test_a_field_in_knots():
    knots = 3600 / 1852
    radar = make_radar(velocity=knots * folded(TRUTH, 8))
    radar.fields["velocity"]["units"] = "knots"
    with pytest.warns(ft.TrackWarning, match="knots"):
        assert wrong(ft.radar.dealias(radar)) == 0
    field = ft.radar.dealias(radar, nyquist_vel=8 * knots)
    assert field["units"] == "knots"
    radar.fields["velocity"]["data"][180:] = 3  # This sweep alone would not show the unit.
    with pytest.warns(ft.TrackWarning, match="knots"):
        np.testing.assert_allclose(ft.radar.dealias(radar)["data"][180:], 3 / knots, rtol=1e-5)
    np.testing.assert_allclose(field["data"], knots * TRUTH, atol=1e-4)


def test_two_prfs_of_five_to_three(rng):
    slips = np.where(np.arange(360) % 2, 48 / 5, 48 / 3)[:, None] * (rng.random(TRUTH.shape) < 0.04)
    radar = make_radar(24.0, velocity=folded(TRUTH + slips, 24))
    radar.instrument_parameters |= {
        "prt_mode": {"data": np.array([b"dual"] * 2)},
        "prt_ratio": {"data": np.full(360, 0.6)},
    }
    assert wrong(ft.radar.dealias(radar)) == 0


def lone_cell():
    cell = np.zeros(TRUTH.shape, bool)
    cell[22:28, 30:40] = True
    return make_radar(velocity=np.ma.array(folded(TRUTH, 8), mask=~cell))


def test_a_reference_has_its_own_sign():
    radar, name = lone_cell(), "radial_velocity_of_scatterers_{}_instrument"
    radar.add_field("model", {"data": -TRUTH, "standard_name": name.format("toward")})
    assert abs(ft.radar.dealias(radar, reference="model")["data"] - TRUTH).max() < 0.01


@pytest.mark.parametrize(
    "text",
    [
        "height,u,v\n0,13,12\n9000,13,12\n",
        "# made up\nalt (km); wind direction; speed (knots)\n0;227;34\n4;;\n9;227;34\n",
        '\ufeff"height (km)";"u";"v"\r\n0,0;13,1;12,2\r\n9,5;13,1;12,2\r\n',
        "height,u,v\nkm,[knots],[knots]\n0,25,23\n9,25,23\n",
        "   PRES   HGHT   TEMP   DRCT   SKNT\n    hPa      m      C    deg   knot\n"
        " 1000.0      0           227     34\n  300.0   9000  -40.0    227     34\n",
    ],
)
def test_a_sounding_from_a_file(tmp_path, text):
    (tmp_path / "wind.txt").write_bytes(text.encode())
    field = ft.radar.dealias(lone_cell(), reference=tmp_path / "wind.txt")
    assert abs(field["data"] - TRUTH).max() < 0.01
    (tmp_path / "wind.txt").write_text("height,u,v\n0,13,12\n9000,13-,12\n")
    with pytest.raises(ValueError, match="line 3: '13-' is not a number"):
        ft.radar.dealias(lone_cell(), reference=tmp_path / "wind.txt")
    (tmp_path / "wind.txt").write_text("a,b\n1,2\n")
    with pytest.raises(ValueError, match="no sounding"):
        ft.radar.dealias(lone_cell(), reference=tmp_path / "wind.txt")


def test_each_volume_of_a_series_leans_on_the_last(stored, tmp_path, capsys):
    pyart.io.write_cfradial("next.nc", lone_cell())
    assert main(["dealias", "next.nc", "-o", "alone.nc"]) == 0
    assert "whole scan may be off" in capsys.readouterr().err
    assert main(["dealias", stored, "next.nc", "--series", "-o", "out"]) == 0
    assert (
        main(["dealias", "next.nc", "--previous", "out/volume.dealiased.nc", "-o", "one.nc"]) == 0
    )
    for name in ("out/next.dealiased.nc", "one.nc"):
        assert abs(pyart.io.read(name).fields["corrected_velocity"]["data"] - TRUTH).max() < 0.01
    with pytest.raises(ValueError, match="dealias it first"):
        ft.radar.dealias(lone_cell(), reference=make_radar())


def test_a_moving_platform_is_allowed_for(tmp_path):
    radar = make_radar()
    ahead = np.cos(np.radians(radar.azimuth["data"])) * np.cos(np.radians(radar.elevation["data"]))
    relative = TRUTH - 120 * ahead[:, None]
    radar.fields["velocity"]["data"] = folded(relative, 8)
    pyart.io.write_cfradial(str(tmp_path / "a.nc"), radar)
    with netCDF4.Dataset(tmp_path / "a.nc", "a") as file:
        file.createVariable("northward_velocity", "f4", ("time",))[:] = 120
    assert abs(ft.radar.dealias(ft.radar.read(tmp_path / "a.nc"))["data"] - relative).max() < 0.01
    assert (
        abs(
            ft.radar.dealias(xr.load_dataset(tmp_path / "a.nc")).corrected_velocity - relative
        ).max()
        < 0.01
    )


@pytest.mark.parametrize(
    ("code", "encoding", "attributes"),
    [
        (-64.0, {"scale_factor": 0.5, "add_offset": -64.5}, {}),
        (-327.68, {}, {}),
        (-8.0, {"scale_factor": 0.0625, "add_offset": -8.0}, {"_Undetect": 0}),
        (-9999.0, {}, {}),
    ],
)
def test_codes_for_no_data_are_no_wind(stored, code, encoding, attributes):
    tree = xradar.io.open_cfradial1_datatree(stored).load()
    for name in ("sweep_0", "sweep_1"):
        velocity = tree[name]["VRADH"]
        velocity[:, 40:] = code
        velocity.encoding, velocity.attrs = encoding, attributes
    found = ft.radar.dealias(tree, nyquist_vel=8)["sweep_0"]["VRADDH"].values
    wrapped = ft.radar.dealias(tree.pyart.to_radar(), nyquist_vel=8)["data"].filled(np.nan)[:180]
    for values in (found, wrapped):
        assert np.isnan(values[:, 40:]).all()
        assert np.nanmax(abs(values - SWEEPS[0].truth)) < 0.01


def test_a_tree_takes_a_nyquist_velocity_for_each_sweep_with_or_without_a_velocity(stored):
    tree = xradar.io.open_cfradial1_datatree(stored)
    tree["sweep_0"] = tree["sweep_0"].to_dataset().rename(VRADH="DBZH")
    for given in ([30, 8], [8]):
        found = ft.radar.dealias(tree, nyquist_vel=given)["sweep_1"]["corrected_velocity"]
        assert share_wrong(found.values, SWEEPS[1].truth) == 0


def test_sweeps_of_unlike_reach_give_what_one_array_of_them_gives():
    velocity = np.ma.array(folded(TRUTH, 8), mask=np.zeros(TRUTH.shape, bool))
    velocity[:180, 51:] = velocity[180:, 22:] = np.ma.masked
    radar = make_radar(velocity=velocity)
    place = {name: getattr(radar, name)["data"] for name in ("azimuth", "elevation", "range")}
    expected = ft.dealias(velocity, 8, sweep_start=[0, 180], uncertainty=True, **place)
    fields = ft.radar.dealias_fields(radar, uncertainty=True)
    for name, values in (
        ("corrected_velocity", expected.velocity),
        ("wrong_fold_probability", expected.wrong_fold_probability),
    ):
        np.testing.assert_allclose(fields[name]["data"].filled(np.nan), values, atol=1e-5)
    np.testing.assert_array_equal(fields["velocity_is_noise"]["data"].mask, velocity.mask)
