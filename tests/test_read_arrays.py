"""Binary formats, as their own libraries write them."""

import json
import struct
import sys
import wave
import zipfile

import h5py
import hdf5storage
import numpy as np
import pytest
import scipy.io
import scipy.io.wavfile
import sigmf
import xarray as xr

import freqtrack as ft

IQ = np.round(100 * ft.simulate(lines=3, gates=20).iq).astype("c8")
PAIRS = np.stack([IQ.real, IQ.imag], -1)
FLAT = IQ.ravel()


def save_v5(path, contents):
    scipy.io.savemat(path, contents, appendmat=False, do_compression=True)


def save_v73(path, contents):
    hdf5storage.savemat(str(path), contents, appendmat=False, store_python_metadata=False)


def save_hdf5(path, contents):
    with h5py.File(path, "w") as file:
        file.update(contents)


def save_sigmf(path, samples=FLAT, datatype="cf32_le", **more):
    samples.tofile(path.with_suffix(".sigmf-data"))
    header = {"core:datatype": datatype, "core:sample_rate": 8e3, "core:version": "1.0.0", **more}
    captures = [{"core:sample_start": 0, "core:frequency": 2.4e9}]
    path.write_text(json.dumps({"global": header, "captures": captures, "annotations": []}))


def compound(*names):
    return np.rec.fromarrays([IQ.real, IQ.imag], dtype=[(name, "i2") for name in names])


def save_netcdf(path, **options):
    array = xr.DataArray(PAIRS, dims=("ray", "range", "pulse", "part"))
    dataset = xr.Dataset({"echo": array, "prt": ("ray", [0.5] * 3, {"units": "ms"})})
    packing = {"dtype": "i2", "scale_factor": 0.5, "_FillValue": -32768}
    dataset.assign_attrs(wavelength=0.05).to_netcdf(path, encoding={"echo": packing}, **options)


def through_handle(save):
    def write(path):
        with open(path, "wb") as file:
            save(file)

    return write


WRITERS = {
    "plain.npy": lambda path: np.save(path, IQ),
    "UPPER.NPY": through_handle(lambda file: np.save(file, np.asfortranarray(IQ).astype(">c8"))),
    "pairs.npy": lambda path: np.save(path, PAIRS.astype("i2")),
    "misnamed.bin": through_handle(lambda file: np.savez(file, a=IQ)),
    "packed.npz": lambda path: np.savez_compressed(path, x=IQ, axis=np.arange(9), o=np.array([{}])),
    "parts.npz": lambda path: np.savez(path, rx_i=IQ.real, rx_q=IQ.imag),
    **{
        f"{name}_{version}.mat": lambda path, save=save, contents=contents: save(path, contents)
        for version, save in (("v5", save_v5), ("v73", save_v73))
        for name, contents in {
            "plain": {"scan": IQ, "title": "text", "empty": np.zeros((0, 0))},
            "two": {"IData": IQ.real, "QData": IQ.imag},
            "struct": {"study": {"frame": {"iq": IQ}, "depth": np.arange(20.0)}},
            "cell": {"buffers": np.array([None, IQ], object)[1:]},
        }.items()
    },
    "complex.h5": lambda path: save_hdf5(path, {"a/b/iq": IQ}),
    "compound.h5": lambda path: save_hdf5(path, {"frame": compound("real", "imag")}),
    "fields.hdf5": lambda path: save_hdf5(path, {"frame": compound("I", "Q")}),
    "pairs.h5": lambda path: save_hdf5(path, {"data": PAIRS, "corners": np.ones((4, 2))}),
    "four.nc": lambda path: save_netcdf(path, engine="netcdf4"),
    "classic.nc": lambda path: save_netcdf(path, engine="scipy"),
    "complex.nc": lambda path: xr.DataArray(IQ).to_netcdf(
        path, engine="netcdf4", auto_complex=True
    ),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_layout_gives_the_same_array(tmp_path, name):
    WRITERS[name](tmp_path / name)
    np.testing.assert_array_equal(ft.io.read(tmp_path / name).iq, IQ)
    np.testing.assert_array_equal(ft.io.read(tmp_path / name, conjugate=True).iq, IQ.conj())


@pytest.mark.parametrize("share", [0, 0.02, 0.5, 0.97])
@pytest.mark.parametrize("name", WRITERS)
def test_a_truncated_file_is_refused(tmp_path, name, share):
    path = tmp_path / name
    WRITERS[name](path)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(ValueError, match=f"{name}: .*truncated"):
        ft.io.read(path)


def test_headers_that_claim_absurd_sizes_are_refused(tmp_path):
    header = {"descr": "<c8", "fortran_order": False, "shape": (10**6, 10**6, 8)}
    with open(tmp_path / "a.npy", "wb") as file:
        np.lib.format.write_array_header_1_0(file, header)
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.write(tmp_path / "a.npy", "iq.npy")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("iq", header["shape"], "c8", chunks=(8, 8, 8))
    save_v5(tmp_path / "a.mat", {"iq": IQ})
    with open(tmp_path / "a.mat", "r+b") as file:
        file.seek(132)
        file.write(struct.pack("<I", 2**31))
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match=r"needs|claims"):
            ft.io.read(path)


def test_nothing_is_unpickled(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{"iq": IQ}]))
    np.savez(tmp_path / "a.npz", iq=np.array([{"iq": IQ}]))
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match="pickled"):
            ft.io.read(path)


def test_several_candidates_are_listed_and_one_can_be_picked(tmp_path):
    path = tmp_path / "a.mat"
    save_v5(path, {"a": IQ, "s": {"b": 2 * IQ[0]}, "left": IQ.real, "right": IQ.imag})
    with pytest.raises(ValueError, match=r"a \(3, 20, 4\); s.b \(20, 4\).*--variable"):
        ft.io.read(path)
    np.testing.assert_array_equal(ft.io.read(path, variable="s.b").iq, 2 * IQ[0])
    np.testing.assert_array_equal(ft.io.read(path, variable="left,right").iq, IQ)
    for variable, message in (("c", "no variable 'c'"), ("left", "not I/Q")):
        with pytest.raises(ValueError, match=message):
            ft.io.read(path, variable=variable)


@pytest.mark.parametrize("save", [save_v5, save_v73])
def test_settings_and_valid_come_from_the_file(tmp_path, save):
    valid = IQ[..., 0].real > 0
    settings = {"PRF": 5e3, "fc": 5e6, "c": 1480.0}
    save(tmp_path / "a.mat", {"IQ": IQ, "param": settings, "valid": valid})
    found = ft.io.read(tmp_path / "a.mat")
    assert (found.prf, found.center_frequency, found.sound_speed) == (5e3, 5e6, 1480)
    np.testing.assert_array_equal(found.valid, valid)


def test_netcdf_gives_dimensions_and_units(tmp_path):
    save_netcdf(tmp_path / "a.nc")
    found = ft.io.read(tmp_path / "a.nc")
    assert (found.dims, found.prf, found.wavelength) == (("ray", "range", "pulse"), 2000, 0.05)


def test_settings_in_doubt_are_left_out_with_a_note(tmp_path):
    save_hdf5(tmp_path / "a.h5", {"iq": IQ, "a/prf": 1e3, "b/prf": 2e3, "fc": 5.0})
    found = ft.io.read(tmp_path / "a.h5")
    assert found.prf is found.center_frequency is None
    assert len(found.notes) == 2


@pytest.mark.parametrize("shape", [(3, 20, 4), (-1, 20, 4), (3, 20, 4, 2), (-1, 20, 4, 2)])
@pytest.mark.parametrize("dtype", ["<i2", ">i2", "f4"])
def test_raw_binary(tmp_path, dtype, shape):
    (tmp_path / "a.raw").write_bytes(b"header!" + PAIRS.astype(dtype).tobytes())
    np.testing.assert_array_equal(
        ft.io.read(tmp_path / "a.raw", dtype=dtype, shape=shape, offset=7).iq, IQ
    )


def test_raw_binary_that_does_not_fit_is_refused(tmp_path):
    IQ.tofile(tmp_path / "a.raw")
    np.testing.assert_array_equal(ft.io.read(tmp_path / "a.raw", dtype="c8").iq, FLAT)
    for options, message in (
        ({}, "give dtype"),
        ({"dtype": "c8", "offset": 3}, "no whole number"),
        ({"dtype": "c8", "shape": (10**9, 10**9)}, "does not fit"),
        ({"dtype": "c8", "shape": (2, 20, 4)}, "does not fit"),
        ({"dtype": "word"}, "no number type"),
    ):
        with pytest.raises(ValueError, match=message):
            ft.io.read(tmp_path / "a.raw", **options)


def test_wav(tmp_path):
    path, pairs = tmp_path / "a.wav", PAIRS.reshape(-1, 2)
    for stored, expected in (
        (pairs.astype("i2"), FLAT),
        (pairs, FLAT),
        (np.full((90, 2), 130, "u1"), 2 + 2j),
    ):
        scipy.io.wavfile.write(path, 8000, stored)
        found = ft.io.read(path)
        np.testing.assert_array_equal(found.iq, expected)
        assert found.sample_rate == 8000
    with wave.open(str(path), "wb") as file:
        file.setparams((2, 3, 8000, 0, "NONE", ""))
        file.writeframes(pairs.astype("<i4").view("u1").reshape(-1, 4)[:, :3].tobytes())
    np.testing.assert_array_equal(ft.io.read(path, shape=(3, 20, 4)).iq, 256 * IQ)
    scipy.io.wavfile.write(path, 8000, pairs)
    path.write_bytes(path.read_bytes()[:-80])
    with pytest.raises(ValueError, match="truncated"):
        ft.io.read(path)
    scipy.io.wavfile.write(path, 8000, FLAT.real)
    np.testing.assert_array_equal(ft.io.read(path).iq, FLAT.real)


def test_sigmf(tmp_path):
    path = tmp_path / "a.sigmf-meta"
    save_sigmf(path)
    sigmf.sigmffile.fromfile(str(path)).archive(str(tmp_path / "b"))
    for name in ("a.sigmf-meta", "a.sigmf-data", "b.sigmf"):
        found = ft.io.read(tmp_path / name)
        np.testing.assert_array_equal(found.iq, FLAT)
        assert (found.sample_rate, found.center_frequency) == (8e3, 2.4e9)
    save_sigmf(path, PAIRS.astype("<i2"), "ci16_le", **{"core:num_channels": 2})
    np.testing.assert_array_equal(ft.io.read(path).iq, FLAT.reshape(-1, 2).T / 2**15)
    save_sigmf(path, FLAT.real, "rf32_le")
    np.testing.assert_array_equal(ft.io.read(path).iq, FLAT.real)
    save_sigmf(path, FLAT.real[:7], "cf32_le")
    with pytest.raises(ValueError, match="truncated"):
        ft.io.read(path)


def test_a_missing_extra_gives_the_install_command(tmp_path, monkeypatch):
    save_hdf5(tmp_path / "a.h5", {"iq": IQ})
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ImportError, match=r'pip install "freqtrack\[io\]"'):
        ft.io.read(tmp_path / "a.h5")
