import dask
import numpy as np
import pandas as pd
import pytest
import rioxarray
import xarray as xr
import yaml
from builders import PIXEL_MODEL, read_band, write_raster

import nntoab
from nntoab.workflows.estimate import cube

COMMON_NAMES = ["coastal", "blue", "green", "red", "nir08", "swir16", "swir22"]
OLI = {"sensor": "landsat8", "level": "rayleigh", "sun_zenith": 36}


@pytest.fixture(scope="module")
def scene(product):
    return nntoab.open_scene(product).to_xarray()


@pytest.fixture(scope="module")
def counts(scene):
    """As a catalogue gives them, with no mask and no attributes."""
    values = (scene.reflectance.fillna(-0.1) * 1e4 + 1000).round().astype("u2")
    return values.assign_coords(band=COMMON_NAMES).drop_attrs().rio.write_crs(scene.rio.crs)


def of_counts(data, **keys):
    return nntoab.estimate(data, scale=1e-4, offset=-0.1, nodata=0, **OLI | keys)


@pytest.mark.parametrize(
    "options",
    [{}, {"model": PIXEL_MODEL}, {"method": "allen"}],
    ids=["default", "pixel model", "allen"],
)
def test_it_equals_predict(product, scene, tmp_path, options):
    options = options | {"tide_options": nntoab.TideOptions(height=0.4)}
    (made,) = nntoab.predict(product, tmp_path, **options)
    found, written = nntoab.estimate(scene, **options), made.to_xarray()
    assert np.isfinite(written.depth).sum() > 5000
    for name in written.data_vars:
        xr.testing.assert_allclose(found[name].drop_vars("time"), written[name], atol=1e-4)
        np.testing.assert_array_equal(written[name], read_band(made.folder / f"{name}.tif"))
    assert (found.rio.crs, found.attrs["datum"]) == (written.rio.crs, "mean sea level")
    assert made.plot().images[0].get_array().shape == written.depth.shape


def test_the_shapes_that_other_libraries_give_agree(island, counts, tmp_path):
    expected = of_counts(counts).depth
    assert np.nanmedian(np.abs(expected - island.depth - island.tide)) < 1
    write_raster(tmp_path / "a.tif", counts.transpose("y", "x", "band").to_numpy(), island.grid)
    # As odc-stac, as xee, and as rioxarray.
    variables = counts.to_dataset("band")
    turned = variables.rename(y="Y", x="X").transpose("X", "Y").drop_vars("spatial_ref")
    for found in (
        of_counts(variables),
        of_counts(turned.assign_attrs(crs="EPSG:32618")).rename(Y="y", X="x"),
        of_counts(rioxarray.open_rasterio(tmp_path / "a.tif"), bands=COMMON_NAMES),
    ):
        np.testing.assert_array_equal(found.depth, expected)


def test_a_real_level_1_raster_from_rioxarray_equals_predict(data, tmp_path):
    folder = data / "sites" / "narrabeen" / "dates" / "2022-02-18"
    keys = yaml.safe_load((folder / "scene.yaml").read_text())
    found = nntoab.estimate(rioxarray.open_rasterio(folder / keys.pop("path")), **keys)
    written = nntoab.predict(folder, tmp_path)[0].to_xarray()
    np.testing.assert_array_equal(found["class"], written["class"])
    np.testing.assert_allclose(found.depth, written.depth, atol=1e-3)


def test_dates_on_dask_stay_lazy_and_equal_those_in_memory(counts, monkeypatch):
    monkeypatch.setattr(cube, "_CHUNK", 128)
    dates = [counts, counts.copy(data=counts.to_numpy()[:, ::-1])]
    stack = xr.concat(
        [each.drop_vars("time") for each in dates],
        pd.Index(pd.to_datetime(["2021-03-14", "2021-04-15"]), name="time"),
    )

    def refuse(*_, **__):
        raise AssertionError("computed early")

    with dask.config.set(scheduler=refuse):
        lazy = of_counts(stack.chunk(time=1, y=70, x=70))
    assert lazy.depth.chunks == ((1, 1), (128, 72), (128, 72))
    found = lazy.compute()
    for at, date in enumerate(dates):
        np.testing.assert_allclose(found.depth[at], of_counts(date).depth, atol=1e-4)


def test_a_table_of_spectra_gets_the_pixel_models_depths(island, scene):
    water = (island.depth > 1) & (scene.cover == 0).to_numpy()
    table = pd.DataFrame(scene.reflectance.to_numpy()[:, water].T, columns=scene.band)[::7]
    table.iloc[0, 2] = np.nan
    found, truth = nntoab.estimate(table, **OLI), (island.depth + island.tide)[water][::7]
    assert found.index.equals(table.index)
    assert found["class"].iloc[0] == 0
    assert (found["depth"] - truth)[truth < 12].abs().median() < 1
    assert found["depth"][truth > 60].notna().mean() < 0.02


@pytest.mark.parametrize(
    ("change", "keys", "cause"),
    [
        (lambda data: data.to_numpy(), OLI, "is a ndarray. Pass an xarray"),
        (lambda _: "scene.yaml", OLI, "open_scene"),
        (lambda data: data, {}, "Pass sensor and level"),
        (lambda data: data.drop_vars("spatial_ref"), OLI, "crs='EPSG"),
        (lambda data: data.drop_vars("band"), OLI, r"bands=\["),
        (lambda data: data, OLI | {"bands": ["B2"]}, "names 1, but data has 7"),
        (lambda data: data.drop_vars("x"), OLI, "named y and x"),
        (lambda data: data.isel(x=[0, 1, 5, 6]), OLI, "evenly spaced"),
        (lambda data: data.drop_vars("time"), OLI | {"sun_zenith": None}, "pass sun_zenith"),
        (lambda data: data, OLI, "not reflectance"),
        (lambda data: data, OLI | {"method": "ratio"}, "Pass matchups"),
    ],
)
def test_bad_data_is_told_what_to_pass(counts, change, keys, cause):
    with pytest.raises(nntoab.InputError, match=cause):
        nntoab.estimate(change(counts), **keys)
