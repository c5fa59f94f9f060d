"""Radar files as weather services write them, in and out."""

import os
import zlib

import h5py
import netCDF4
import numpy as np
import pyart
import pytest
import xarray as xr
import xradar

import freqtrack as ft
from freqtrack._cli.main import main
from freqtrack._cli.outputs import check_outputs
from freqtrack._radar import packing
from storms import folded

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
TRUTH = 22 * np.cos(np.radians(np.arange(360) - 49.5))[:, None]
TRUTH = TRUTH + np.random.default_rng(0).normal(0, 0.5, (360, 40))
FOLDED, FLAT = folded(TRUTH, 8), np.full(TRUTH.shape, 3.0)


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save_odim(
    path,
    sweeps,
    version="2_2",
    rstart=0.0,
    rscales=None,
    angle=1,
    packing=(0.01, -327.68, "u2"),
    **how,
):
    gain, offset, dtype = packing
    with h5py.File(path, "w") as file:
        if version:
            file.attrs["Conventions"] = np.bytes_(f"ODIM_H5/V{version}")
        file.create_group("what").attrs.update(
            object=np.bytes_("PVOL"), source=np.bytes_(b"PLC:\xc4n")
        )
        file.create_group("where").attrs.update(lat=60.0, lon=10.0, height=0.0)
        file.create_group("how").attrs.update(how)
        for i, moments in enumerate(sweeps):
            dataset = file.create_group(f"dataset{i + 1}")
            rscale = rscales[i] if rscales else 500.0
            where = {"nrays": 360, "nbins": 40, "rstart": rstart, "rscale": rscale, "a1gate": 0}
            dataset.create_group("where").attrs.update(where, elangle=float(angle + i))
            times = {
                "startdate": "20240101",
                "enddate": "20240101",
                "starttime": f"000{i}00",
                "endtime": f"000{i}30",
            }
            dataset.create_group("what").attrs.update({k: np.bytes_(v) for k, v in times.items()})
            for j, (name, values) in enumerate(moments.items(), 1):
                dataset[f"data{j}/data"] = np.nan_to_num(np.rint((values - offset) / gain)).astype(
                    dtype
                )
                codes = {
                    "gain": gain,
                    "offset": offset,
                    "nodata": float(np.iinfo(dtype).max),
                    "undetect": 0.0,
                }
                dataset[f"data{j}"].create_group("what").attrs.update(
                    codes, quantity=np.bytes_(name)
                )
    return path


def nyquist_of(path):
    return ft.radar.read(path).instrument_parameters["nyquist_velocity"]["data"][0]


def test_odim_moments_go_by_their_names_and_not_their_places():
    gap = np.where(np.arange(40) < 5, np.nan, FOLDED)
    sweeps = [
        {"DBZH": FLAT},
        {"VRADH": gap, "WRADH": FLAT},
        {"DBZH": FLAT, "WRADH": FLAT, "VRADH": gap},
    ]
    radar = ft.radar.read(save_odim("a.h5", sweeps, version=None, NI=8.0))
    found = ft.radar.dealias(radar)["data"].reshape(3, 360, 40)
    assert found[0].count() == found[..., :5].count() == 0
    assert abs(found[1:, :, 5:] - TRUTH[:, 5:]).max() < 0.01


@pytest.mark.parametrize(("version", "rstart"), [("2_2", 0.25), ("2_4", 250.0)])
def test_the_first_gate_is_in_metres_from_odim_2_4_on(version, rstart):
    radar = ft.radar.read(save_odim("a.h5", [{"VRADH": FOLDED}], version, rstart))
    assert radar.range["data"][0] == 500


@pytest.mark.parametrize(
    ("how", "expected"),
    [
        ({"NI": [8.0]}, 8),
        ({"wavelength": 5.0, "highprf": 640.0}, 8),
        ({"wavelength": 0.05, "highprf": 640.0, "lowprf": 640.0}, 8),
        ({"frequency": 5.996e9, "highprf": 640.0, "lowprf": 384.0}, 24),
        ({"packing": (0.1875, -24.0, "u1")}, 24),
        ({"packing": (0.5, -64.0, "u1")}, 0),
    ],
)
def test_the_nyquist_velocity_is_found_wherever_odim_has_it(how, expected):
    assert nyquist_of(save_odim("a.h5", [{"VRADH": FOLDED}], **how)) == pytest.approx(
        expected, 1e-3
    )
    with h5py.File("a.h5", "a") as file:
        file["dataset1/data1"].create_group("how").attrs["NI"] = 9.0
    assert nyquist_of("a.h5") == 9


def test_the_outliers_of_three_prfs_are_left_and_flagged(rng):
    bad = rng.random(TRUTH.shape) < 0.03
    given = TRUTH + 13 * bad
    save_odim("a.h5", [{"VRADH": given}], NI=58.6, highprf=550.0, midprf=489.0, lowprf=440.0)
    fields = ft.radar.dealias_fields(ft.radar.read("a.h5"))
    assert abs(fields["corrected_velocity"]["data"] - given).max() < 0.01
    assert np.mean((fields["velocity_is_noise"]["data"] == 1) == bad) > 0.995


def contents_of(path):
    found = {}
    with h5py.File(path) as file:
        file.visititems(
            lambda name, node: found.update(
                {name: node[()].tobytes() if hasattr(node, "shape") else None}
            )
        )
    return found


def test_odim_comes_back_as_a_copy_with_vraddh_on_each_sweeps_own_gates():
    save_odim(
        "a.h5",
        [{"VRADH": FOLDED}, {"DBZH": FLAT}, {"VRADH": FOLDED}],
        rscales=(500.0, 500.0, 200.0),
        NI=8.0,
    )
    assert main(["dealias", "a.h5", "-o", "out", "--odim", "--uncertainty"]) == 0
    assert contents_of("a.h5").items() < contents_of("out/a.dealiased.h5").items()
    tree = xradar.io.open_odim_datatree("out/a.dealiased.h5")
    for name in ("sweep_0", "sweep_2"):
        assert abs(tree[name]["VRADDH"].values - TRUTH).max() < 0.011
    with h5py.File("out/a.dealiased.h5") as file:
        assert b"freqtrack" in file["how"].attrs["history"]
        assert (
            file["dataset1/data2/quality2/how"].attrs["task"] == b"freqtrack.wrong_fold_probability"
        )


def test_files_of_one_sweep_or_one_field_are_joined():
    save_odim("z.h5", [{"DBZH": FLAT}])
    save_odim("v.h5", [{"VRADH": FOLDED}], NI=8.0)
    save_odim("higher.h5", [{"VRADH": FOLDED}], angle=3, NI=8.0)
    for output in ("out.h5", "out.nc"):
        assert main(["dealias", "z.h5", "v.h5", "higher.h5", "--join", "-o", output]) == 0
        radar = ft.radar.read(output)
        assert list(radar.fixed_angle["data"]) == [1, 3]
        assert radar.fields["DBZH"]["data"].count() == FLAT.size
        found = radar.fields["VRADDH" if output == "out.h5" else "corrected_velocity"]["data"]
        assert abs(found - np.tile(TRUTH, (2, 1))).max() < 0.011


def test_cfradial_comes_back_as_a_copy_and_a_flat_dataset_has_its_sweeps():
    assert (
        main(
            [
                "dealias",
                save_odim("a.h5", [{"VRADH": FOLDED}, {"VRADH": -FOLDED}], NI=8.0),
                "-o",
                "a.nc",
            ]
        )
        == 0
    )
    with netCDF4.Dataset("a.nc", "a") as file:
        file.createVariable("unknown_to_pyart", "i2", ("sweep",))[:] = 7
        file["VRADH"].valid_max = 100.0
    assert main(["dealias", "a.nc", "-o", "b.nc"]) == 0
    before, after = xr.load_dataset("a.nc"), xr.load_dataset("b.nc")
    assert all(after[name].identical(before[name]) for name in before.variables)
    assert after.history.count("freqtrack") == 2
    flat = ft.radar.dealias(before.drop_vars("corrected_velocity"))
    assert abs(flat.corrected_velocity - np.concatenate([TRUTH, -TRUTH])).max() < 0.01


def test_only_a_damaged_file_is_called_that(tmp_path):
    save_odim("a.h5", [{"VRADH": FOLDED}])
    (tmp_path / "cut.h5").write_bytes((tmp_path / "a.h5").read_bytes()[:9000])
    with pytest.raises(ValueError, match="damaged"):
        ft.radar.read("cut.h5")
    with h5py.File("a.h5", "a") as file:
        del file["dataset1/where"]
    with pytest.raises(ValueError, match="no sweeps"):
        ft.radar.read("a.h5")


@pytest.mark.parametrize(
    "name",
    [
        "SUR210819000227.RAWKPJV",
        "MLL2217907250U.003.nc",
        "2014-08-10--182000.ppi.mvol",
        "pvol_seang_20090501T120000Z.h5",
    ],
)
def test_measured_files_come_out_whole_in_both_formats(name, data):
    path = data / "originals" / name
    before = ft.radar.read(path)
    assert (
        main(["dealias", str(path), "-o", "out.nc"])
        == main(["dealias", str(path), "-o", "out.h5"])
        == 0
    )
    after = pyart.io.read("out.nc")
    for field, own in before.fields.items():
        values = np.ma.masked_invalid(own["data"])
        np.testing.assert_allclose(
            after.fields[field]["data"].astype(float).filled(np.nan),
            values.astype(float).filled(np.nan),
            atol=1e-6 * abs(values).filled(0).max(),
        )
    assert os.path.getsize("out.nc") < 2 * path.stat().st_size + 200_000
    assert "corrected_velocity" in xradar.io.open_cfradial1_datatree("out.nc")["sweep_0"]
    assert "VRADDH" in xradar.io.open_odim_datatree("out.h5")["sweep_0"]
    as_odim, corrected = (
        ft.radar.read("out.h5").fields["VRADDH"]["data"],
        after.fields["corrected_velocity"]["data"],
    )
    np.testing.assert_allclose(
        np.sort(as_odim.compressed()), np.sort(corrected.compressed()), atol=0.011
    )


def test_a_batch_is_checked_in_linear_time(tmp_path, monkeypatch):
    names = [f"{i}.h5" for i in range(100)]
    for name in names:
        (tmp_path / name).touch()
    calls, stat = [], os.stat
    monkeypatch.setattr("os.stat", lambda *given, **more: calls.append(0) or stat(*given, **more))
    check_outputs([f"{name}.nc" for name in names], names)
    assert len(calls) < 1000


def corrected_by_the_command(path):
    assert main(["dealias", path, "-o", "out.nc"]) == 0
    return pyart.io.read("out.nc").fields["corrected_velocity"]["data"]


def test_cfradial_2():
    assert main(["dealias", save_odim("a.h5", [{"VRADH": FOLDED}], NI=8.0), "-o", "a.nc"]) == 0
    tree = xradar.io.open_cfradial1_datatree("a.nc")
    tree["sweep_0"] = tree["sweep_0"].to_dataset().drop_vars("corrected_velocity")
    xradar.io.to_cfradial2(tree, "b.nc")
    with netCDF4.Dataset("b.nc", "a") as file:
        file["sweep_0"].createVariable("nyquist_velocity", "f4", ("time",))[:] = 8
    assert abs(corrected_by_the_command("b.nc") - TRUTH).max() < 0.01


def test_rainbow_with_its_code_for_no_data(tmp_path):
    codes = np.where(np.arange(40) < 5, 0, np.rint((FOLDED + 8) / 16 * 254) + 1).astype("u1")
    angles = np.rint(np.arange(360) * 65536 / 360).astype(">u2")
    header = """<volume version="5.34.16" datetime="2024-01-01T00:00:00" type="vol">
    <scan name="a.vol" time="00:00:00" date="2024-01-01"><pargroup refid="a"/><slice refid="0">
    <posangle>1</posangle><anglestep>1</anglestep><antspeed>18</antspeed><start_range>0</start_range>
    <stoprange>20</stoprange><rangestep>0.5</rangestep><slicedata time="00:00:00" date="2024-01-01">
    <rayinfo refid="startangle" blobid="0" rays="360" depth="16"/>
    <rawdata blobid="1" rays="360" type="V" bins="40" min="-8" max="8" depth="8"/>
    </slicedata></slice></scan>
    <sensorinfo type="rainrx" id="X" name="x"><lon>10</lon><lat>60</lat><alt>0</alt></sensorinfo>
    </volume>\n<!-- END XML -->\n"""
    body = header.encode()
    for number, blob in enumerate((angles.tobytes(), codes.tobytes())):
        packed = len(blob).to_bytes(4, "big") + zlib.compress(blob)
        body += f'<BLOB blobid="{number}" size="{len(packed)}" compression="qt">\n'.encode()
        body += packed + b"\n</BLOB>\n"
    (tmp_path / "a.vol").write_bytes(body)
    found = corrected_by_the_command("a.vol")
    assert found[:, :5].count() == 0
    assert abs(found - TRUTH).max() < 0.04


def test_an_arm_profiler(rng):
    truth = rng.normal(np.linspace(-7, -1, 60), 0.2, (100, 60))
    place = {"lat": 36.6, "lon": -97.5, "alt": 316.0, "base_time": 1_704_067_200}
    said = {"nyquist_velocity": "5.96 m/s", "radar_operating_frequency": "34.83 GHz"}
    said |= {
        "pulse_repetition_frequency": "2771 Hz",
        "fft_len": "256",
        "num_spectral_averages": "20",
    }
    times = ("time", np.arange(100.0), {"units": "seconds since 2024-01-01 00:00:00 0:00"})
    velocity = {"mean_doppler_velocity_copol": (("time", "range"), folded(truth, 5.96))}
    xr.Dataset(
        place | velocity, {"time": times, "range": 100 + 30.0 * np.arange(60)}, said
    ).to_netcdf("a.cdf")
    assert abs(corrected_by_the_command("a.cdf") - truth).max() < 0.01


@pytest.mark.parametrize(
    ("step", "top"), [(0.5, 200), (0.0627, 253), (0.01, 9000), (0.0055, 60_000)]
)
def test_a_field_is_packed_only_on_a_ladder_that_holds_every_value(rng, step, top):
    values = (step * rng.integers(0, top + 1, 300_000) - 31.5).astype("f4")
    ladder = packing.own_ladder(values)
    assert ladder.size == (1 if top < 254 else 2)
    np.testing.assert_allclose(
        ladder.lowest + ladder.step * ladder.codes(values), values, atol=1e-4
    )
    values[1] += 0.1 * step  # The search's sample leaves this one out.
    assert packing.own_ladder(values) is None
    assert packing.own_ladder(rng.standard_normal(1000)) is None
