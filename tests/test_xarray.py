import dask
import numpy as np
import pytest
import xarray as xr
from dask.distributed import Client, LocalCluster

import freqtrack as ft

IQ, TRUTH = ft.simulate(lines=24, gates=50, snr_db=15)
ARRAY = xr.DataArray(
    IQ.reshape(4, 6, 50, 4),
    dims=("time", "azimuth", "range", "pulse"),
    coords={"range": ("range", 250.0 * np.arange(50), {"units": "m"}), "pulse": np.arange(4)},
    attrs={"prf": 1e3, "wavelength": 0.05},
).transpose("pulse", "range", "time", "azimuth")
VALID = ARRAY.range != 2500


def refuse_to_compute(*arguments, **keywords):
    raise AssertionError("something was computed")


@pytest.mark.parametrize(("field", "call"), [(False, ft.track), (True, ft.track_field)])
def test_a_dataset_with_coordinates_and_units(field, call):
    result = ft.xarray.track(ARRAY, field=field, valid=VALID, uncertainty=True, positive="away")
    expected = call(IQ.reshape(4, 6, 50, 4), valid=VALID.values, uncertainty=True)
    assert result.frequency.dims == ("range", "time", "azimuth")
    for name in ("frequency", "std", "signal_probability"):
        np.testing.assert_array_equal(result[name].transpose(..., "range"), getattr(expected, name))
    np.testing.assert_allclose(result.velocity, -25 * result.frequency)
    assert (result.velocity.units, result.range.units) == ("m s-1", "m")
    assert ft.xarray.model_of(result) == (expected.echo, expected.prior)
    assert result.converged
    assert "pulse" not in result.coords


def test_a_labelled_reference_and_other_names():
    reference = xr.DataArray(TRUTH[0] + 2, dims="z")
    renamed = ARRAY.rename(range="z", pulse="shot")
    result = ft.xarray.track(renamed, gate_dim="z", pulse_dim="shot", anchor=reference)
    assert abs(result.frequency - reference).max() < 0.2
    with pytest.raises(ValueError, match="gate_dim="):
        ft.xarray.track(renamed)
    with pytest.raises(ValueError, match="align"):
        ft.xarray.track(ARRAY, valid=VALID[1:])


def test_bad_options_fail_before_anything_is_computed():
    with dask.config.set(scheduler=refuse_to_compute), pytest.raises(ValueError, match="'spread'"):
        ft.xarray.track(ARRAY.chunk(), echo="gauss")


def test_chunks_stay_lazy_and_a_cluster_gives_the_result_in_memory(tmp_path):
    # Large enough for the fit to thin out the lines.
    many = ft.simulate(lines=4400, seed=1).iq.astype("c8")
    large = xr.DataArray(many, dims=("line", "gate", "pulse"))
    cases = [
        (ARRAY, {"time": 1, "range": 20, "azimuth": 4}, {"valid": VALID}),
        (ARRAY, {"time": 3, "azimuth": 2}, {"field": True, "uncertainty": True}),
        (large, {"line": 1300}, {"echo": "cisoid", "prior": "walk"}),
    ]
    with dask.config.set(scheduler=refuse_to_compute):
        lazy = [ft.xarray.track(array.chunk(chunks), **options) for array, chunks, options in cases]
    assert all(result.frequency.chunks for result in lazy)
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        local_directory=tmp_path,
    )
    with cluster, Client(cluster):
        computed = [result.compute() for result in lazy]
    for result, (array, _, options) in zip(computed, cases, strict=True):
        xr.testing.assert_identical(result, ft.xarray.track(array, **options))
    expected = ft.track(many, echo="cisoid", prior="walk").frequency
    np.testing.assert_array_equal(computed[2].frequency, expected)
    computed[1].to_netcdf(tmp_path / "out.nc")
