"""What the formats' specifications say, each against the value that it must give."""

import io
import json
import struct
import tarfile
import zipfile
import zlib

import h5py
import netCDF4
import numpy as np
import pytest
import scipy.io
import xarray as xr

import freqtrack as ft
from freqtrack._cli.main import main
from freqtrack.io._units import si_factor

IQ = np.round(20 * ft.simulate(lines=2, gates=20).iq / 3).astype("c8")
PAIRS = np.stack([IQ.real, IQ.imag], -1)
FLAT = IQ.ravel()


@pytest.mark.parametrize("layout", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize(
    ("kind", "attributes"),
    [
        ("f4", {}),
        ("i2", {}),
        ("i4", {"scale_factor": 0.5, "add_offset": 3.0}),
        ("i2", {"valid_range": np.array([-9, 12], "i2"), "scale_factor": 0.1}),
        ("f8", {"valid_min": -5.0}),
        ("i2", {"valid_max": np.int16(7), "missing_value": np.array([1, 2], "i2")}),
        ("i1", {"_Unsigned": "true", "add_offset": -128.0, "_FillValue": np.int8(-1)}),
    ],
)
def test_netcdf_is_decoded_as_its_own_library_does(tmp_path, layout, kind, attributes):
    attributes = dict(attributes)
    fill = attributes.pop("_FillValue", None)
    with netCDF4.Dataset(tmp_path / "a.nc", "w", format=layout) as file:
        for name, size in zip("abc", IQ.shape, strict=True):
            file.createDimension(name, size)
        for name, values in (("I", IQ.real), ("Q", IQ.imag)):
            variable = file.createVariable(name, kind, tuple("abc"), fill_value=fill)
            variable.set_auto_maskandscale(False)
            variable.setncatts(attributes)
            variable[:, :15] = values[:, :15].astype(kind)
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        expected = [np.ma.filled(file[name][:].astype(float), np.nan) for name in "IQ"]
    found = ft.io.read(tmp_path / "a.nc").iq
    assert np.isnan(found[:, 15:]).all()
    np.testing.assert_allclose([found.real, found.imag], expected, rtol=1e-6)


@pytest.mark.parametrize(("kind", "zero"), [("u1", 128), ("u2", 32768), ("u2", 2048)])
def test_unsigned_samples_are_centred_in_every_format(tmp_path, kind, zero):
    stored = (PAIRS + zero).astype(kind)
    np.save(tmp_path / "a.npy", stored)
    scipy.io.savemat(tmp_path / "a.mat", {"I": stored[..., 0], "Q": stored[..., 1]})
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["iq"] = stored.view([("real", kind), ("imag", kind)])[..., 0]
    for path in tmp_path.iterdir():
        found = ft.io.read(path)
        np.testing.assert_array_equal(found.iq, IQ)
        assert f"zero at {zero}" in found.notes[0]


@pytest.mark.parametrize(
    ("suffix", "stored"),
    [
        *((suffix, FLAT) for suffix in ("c64", "cf32", "cfile")),
        ("cs16", PAIRS.astype("<i2")),
        ("CU8", (PAIRS + 128).astype("u1")),
    ],
)
def test_a_raw_file_s_name_gives_its_type(tmp_path, suffix, stored):
    stored.tofile(tmp_path / f"a.{suffix}")
    np.testing.assert_array_equal(ft.io.read(tmp_path / f"a.{suffix}").iq, FLAT)


def sigmf_text(captures, **header):
    def core(values):
        return {f"core:{name}": value for name, value in values.items()}

    header = {"datatype": "cf32_le", "sample_rate": 1000, "version": "1.2.0", **header}
    return json.dumps({"global": core(header), "captures": [*map(core, captures)]})


def read_sigmf(folder, data, captures, **header):
    (folder / header.get("dataset", "a.sigmf-data")).write_bytes(data)
    (folder / "a.sigmf-meta").write_text(sigmf_text(captures, **header))
    return ft.io.read(folder / "a.sigmf-meta")


def test_sigmf_headers_trailers_and_offsets_are_skipped(tmp_path):
    data = b"abc" + FLAT[:50].tobytes() + b"defgh" + FLAT[50:].tobytes() + b"end"
    captures = [{"sample_start": 900, "header_bytes": 3}, {"sample_start": 950, "header_bytes": 5}]
    found = read_sigmf(tmp_path, data, captures, offset=900, trailing_bytes=3, dataset="a.dat")
    np.testing.assert_array_equal(found.iq, FLAT)


@pytest.mark.parametrize(
    ("name", "first", "second", "lost"),
    [
        ("global_index", 10, 90, 30),
        ("datetime", "2026-01-01T23:59:59.990Z", "2026-01-02T00:00:00.070Z", 30),
        ("datetime", "2026-01-01T00:00:00Z", "2026-01-01T00:00:00Z", 0),
    ],
)
def test_samples_that_sigmf_says_were_lost_are_nan(tmp_path, name, first, second, lost):
    captures = [{"sample_start": 0, name: first}, {"sample_start": 50, name: second}]
    found = read_sigmf(tmp_path, FLAT.tobytes(), captures)
    np.testing.assert_array_equal(found.iq, np.insert(FLAT, 50, [np.nan] * lost))


@pytest.mark.parametrize(
    ("second", "header", "message"),
    [
        ({"frequency": 2e6}, {}, "core:frequency"),
        ({"global_index": 3}, {}, "go back"),
        ({"global_index": 10**9}, {}, "far apart"),
        ({}, {"sha512": "00"}, "sha512"),
        ({}, {"metadata_only": True}, "metadata only"),
    ],
)
def test_sigmf_that_is_not_one_recording_is_refused_by_name(tmp_path, second, header, message):
    captures = [{"sample_start": 0, "frequency": 1e6}, {"sample_start": 50, **second}]
    with pytest.raises(ValueError, match=message):
        read_sigmf(tmp_path, FLAT.tobytes(), captures, **header)


def test_a_sigmf_time_with_a_zone_in_place_of_its_seconds_is_refused(tmp_path):
    captures = [{"sample_start": n, "datetime": "2026-01-01T00:00+01"} for n in (0, 50)]
    with pytest.raises(ValueError, match="no time in UTC"):
        read_sigmf(tmp_path, FLAT.tobytes(), captures)


@pytest.mark.parametrize("suffix", ["", ".gz", ".xz", ".zip"])
def test_each_recording_of_an_archive_has_its_own_rate(tmp_path, suffix):
    members = {}
    for name, factor in (("a", 1), ("b", 2)):
        members[f"{name}/{name}.sigmf-data"] = (factor * FLAT).tobytes()
        members[f"{name}/{name}.sigmf-meta"] = sigmf_text([], sample_rate=factor * 50).encode()
    path = tmp_path / f"both.sigmf{suffix}"
    zipped = suffix == ".zip"
    with zipfile.ZipFile(path, "w") if zipped else tarfile.open(path, f"w:{suffix[1:]}") as archive:
        for name, data in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.writestr(name, data) if zipped else archive.addfile(entry, io.BytesIO(data))
    with pytest.raises(ValueError, match=r"a/a, b/b.*--variable"):
        ft.io.read(path)
    found = ft.io.read(path, variable="b")
    np.testing.assert_array_equal(found.iq, 2 * FLAT)
    assert found.sample_rate == 100


@pytest.mark.parametrize(("flags", "share"), [([], 1), (["--two-way"], 0.5)])
def test_a_sigmf_carrier_is_radio(tmp_path, flags, share):
    x = np.exp(0.2j * np.pi * np.arange(800)) + 0.01 * np.resize(FLAT, 800) / 20
    read_sigmf(tmp_path, x.astype("c8").tobytes(), [{"sample_start": 0, "frequency": 1e7}])
    files = str(tmp_path / "a.sigmf-meta"), str(tmp_path / "b.npz")
    assert main(["track", files[0], "-o", files[1], *flags]) == 0
    np.testing.assert_allclose(ft.io.read_result(files[1]).velocity, share * 2997.9, rtol=0.01)


def chunk(name, data, size=None):
    return name + struct.pack("<I", len(data) if size is None else size) + data


SAMPLES = PAIRS.astype("<i2").tobytes()
FORMAT = chunk(b"fmt ", struct.pack("<HHIIHH", 1, 2, 8000, 32000, 4, 16))
EXTENSIBLE = struct.pack("<HHIIHHHHII12x", 0xFFFE, 2, 8000, 32000, 4, 16, 22, 16, 3, 1)
RF64 = chunk(b"ds64", struct.pack("<QQQI", 0, len(SAMPLES), 0, 0))
WAVS = {
    "zero size": FORMAT + chunk(b"data", SAMPLES, 0),
    "streamed": FORMAT + chunk(b"data", SAMPLES + b"x", 2**32 - 1),
    "piped": FORMAT + chunk(b"data", SAMPLES, 0x7FFFF000),
    "stale size": FORMAT + chunk(b"data", SAMPLES, 80),
    "extensible": chunk(b"fmt ", EXTENSIBLE) + chunk(b"data", SAMPLES),
    "odd chunk": FORMAT + chunk(b"note", b"abc") + b"\0" + chunk(b"data", SAMPLES),
    "unpadded": FORMAT + chunk(b"note", b"abc") + chunk(b"data", SAMPLES),
    "tagged": FORMAT + chunk(b"data", SAMPLES) + chunk(b"LIST", b"INFOtext"),
    "long": RF64 + FORMAT + chunk(b"data", SAMPLES, 2**32 - 1) + chunk(b"LIST", b"INFO"),
}


@pytest.mark.parametrize("name", WAVS)
def test_wav_as_recorders_write_it(tmp_path, name):
    (tmp_path / "a.wav").write_bytes(b"RIFF\0\0\0\0WAVE" + WAVS[name])
    np.testing.assert_array_equal(ft.io.read(tmp_path / "a.wav").iq, FLAT)


def test_a_wav_s_auxi_chunk_gives_the_carrier(tmp_path):
    auxi = chunk(b"auxi", bytes(32) + struct.pack("<I", 7_100_000) + bytes(32))
    (tmp_path / "a.wav").write_bytes(b"RIFF\0\0\0\0WAVE" + FORMAT + auxi + chunk(b"data", SAMPLES))
    found = ft.io.read(tmp_path / "a.wav")
    assert (found.center_frequency, found.one_way) == (7.1e6, True)


@pytest.mark.parametrize(
    ("quantity", "factor", "spellings"),
    [
        ("time", 1e-6, ["us", "\u00b5s", "\u03bcs", "microseconds", "usec"]),
        ("length", 1e-3, ["mm", "millimetres", "[mm]"]),
        ("frequency", 1, ["Hz", "hertz", "s-1", "1/s", "s^-1", "s\u207b\u00b9", "per second"]),
        ("frequency", 1e6, ["MHz", "megahertz", "MS/s", "Msps", "1/us"]),
        ("speed", 1, ["m/s", "m s-1", "m.s-1", "meters per second", "meters_per_second"]),
        ("speed", 1e3, ["km/s", "mm/\u03bcs"]),
        ("length", None, ["\u03bb", "wavelengths", "in", "%"]),
        ("frequency", None, ["rad/s", "rpm", "10^6 Hz", "?"]),
    ],
)
def test_units(quantity, factor, spellings):
    for spelling in spellings:
        assert si_factor(spelling, quantity) == pytest.approx(factor), spelling


def settings_from(folder, **settings):
    with h5py.File(folder / "a.h5", "w") as file:
        file["iq"] = IQ
        for name, (value, units) in settings.items():
            file[name] = value
            file[name].attrs["units"] = units
    return ft.io.read(folder / "a.h5")


def test_settings(tmp_path):
    found = settings_from(tmp_path, PRP=(200, "\u03bcs"), frequency=([5.6e9], "s-1"))
    assert (found.prf, found.center_frequency) == pytest.approx((5000, 5.6e9))
    for settings in (
        {"wavelength": (2, "\u03bb")},
        {"wavelength": (0.308, ""), "fc": (5e6, ""), "c": (1540, "")},
        {"wavelength": (0.308, ""), "fc": (5e6, "")},
        {"prf": (1000, ""), "prt": (0.5, "ms")},
    ):
        found = settings_from(tmp_path, **settings)
        assert found.wavelength is found.prf is None
        assert len(found.notes) == 1


@pytest.mark.parametrize(
    ("title", "step", "rate"),
    [("time (ms)", 0.5, 2000), ("t_us", 4, 250_000), ("Time", 0.01, 100), ("t [ticks]", 2, None)],
)
def test_a_table_s_time_column_gives_the_rate(tmp_path, title, step, rate):
    table = np.c_[step * np.arange(len(FLAT)), FLAT.real, FLAT.imag]
    np.savetxt(tmp_path / "a.csv", table, delimiter=",", header=f"{title},I,Q", comments="")
    assert ft.io.read(tmp_path / "a.csv").sample_rate == pytest.approx(rate)


@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (";", ","), (" ", ".")])
def test_a_long_table_reads_as_a_short_one_does(tmp_path, rng, separator, mark):
    values = rng.normal(size=(9000, 2)).round(4)
    rows = [f"{n}{separator}{i}{separator}{q}" for n, (i, q) in enumerate(values)]
    rows = [row.replace(".", mark) for row in rows]
    (tmp_path / "a.csv").write_text("\n".join(["# title", *rows]))
    np.testing.assert_array_equal(ft.io.read(tmp_path / "a.csv").iq, values @ [1, 1j])
    rows[8000] = separator.join(["8000", "oops", "1"])
    (tmp_path / "a.csv").write_text("\n".join(rows))
    with pytest.raises(ValueError, match="line 8001"):
        ft.io.read(tmp_path / "a.csv")


def element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def matlab_array(kind, shape, contents=b""):
    flags, sizes = struct.pack("<II", kind, 0), struct.pack("<ii", *shape)
    return element(14, element(6, flags) + element(5, sizes) + element(1, b"a") + contents)


@pytest.mark.parametrize("compressed", [False, True])
def test_matlab_files_beyond_the_limits_are_refused(tmp_path, compressed):
    nested = matlab_array(1, (0, 0))
    for _ in range(500):
        nested = matlab_array(1, (1, 1), nested)
    for array, message in (
        (nested, "over 64 deep"),
        (matlab_array(1, (20_000, 20_000)), "claims shape"),
        (matlab_array(4, (40_000, 40_000), element(16, b"")), "claims shape"),
    ):
        packed = zlib.compress(array)
        stored = struct.pack("<II", 15, len(packed)) + packed if compressed else array
        (tmp_path / "a.mat").write_bytes(b"MATLAB 5.0".ljust(124) + b"\0\1IM" + stored)
        with pytest.raises(ValueError, match=message):
            ft.io.read(tmp_path / "a.mat")


@pytest.mark.parametrize(
    ("name", "head", "remedy"),
    [
        ("a.nc", b"CDF\5", "nccopy"),
        ("a.mat", b"# Created by Octave 9", "save -v7"),
        ("a.mat", b"1 2 3\n" * 40, "-v7"),
        ("a.npy.gz", b"\x1f\x8b", "unpack"),
    ],
)
def test_an_intact_file_of_another_kind_is_named(tmp_path, name, head, remedy):
    (tmp_path / name).write_bytes(head.ljust(200))
    with pytest.raises(ValueError, match=remedy):
        ft.io.read(tmp_path / name)


def test_hdf5_is_closed_and_its_unwritten_datasets_are_passed_over(tmp_path):
    for _ in range(2):
        with h5py.File(tmp_path / "a.h5", "w") as file:
            file["iq"] = IQ
            file.create_dataset("spare", (40_000, 4000), "c8", chunks=True)
        np.testing.assert_array_equal(ft.io.read(tmp_path / "a.h5").iq, IQ)


def test_xarray_keeps_a_coordinate_named_like_an_output_and_knows_a_radar():
    attributes = {"prf": 1e3, "center_frequency": 3e9, "title": "scan"}
    array = xr.DataArray(IQ, {"frequency": 3e9}, ("ray", "range", "pulse"), attrs=attributes)
    result = ft.xarray.track(array)
    assert result.input_frequency == 3e9
    np.testing.assert_allclose(result.velocity, 49.965 * result.frequency, rtol=1e-4)
    by_ray = ft.xarray.track(array, prf=xr.DataArray([1e3, 2e3], dims="ray"), wavelength=0.1)
    np.testing.assert_allclose(by_ray.velocity, [[50], [100]] * result.frequency)
