"""Properties of the parsers: damage gives an InputError, and spelling changes nothing."""

import contextlib
import json
import re

import numpy as np
import pytest
from builders import utm_grid
from hypothesis import given, settings
from hypothesis import strategies as st
from rasterio.windows import Window

from nntoab import InputError
from nntoab.scenes.opening import open_scene
from nntoab.scenes.readers.mtl import Mtl
from nntoab.scenes.readers.sentinel2_product import Sentinel2Product
from nntoab.scenes.readers.sentinel2_tile import TileAngles, burn_gml

ODD_TEXT = st.sampled_from(["", "nan", "-1", "0", "1e999", "1e300", "1 2", "é", "<", "&x;", "../a"])
ODD_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | ODD_TEXT,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.just("href"), inner),
    max_leaves=4,
)
NAMES = st.sampled_from(["SUN_AZIMUTH", "SUN_ELEVATION", "REFLECTANCE_ADD_BAND_1", "END_TIME"])
GML = """<Mask><MaskFeature id="detector_footprint-B01-03-0"><Polygon><posList srsDimension="2">
500000 2700000 500090 2700000 500090 2699910 500000 2700000</posList>
</Polygon></MaskFeature></Mask>"""


def damage(text, draw):
    """Cut the text short, or change one of its values."""
    if draw(st.integers(0, 4)) == 0:
        return text[: draw(st.integers(0, len(text)))]
    values = list(re.finditer(r'(?<=[>" ])[\w.:-]+(?=[<" \n])', text))
    value = values[draw(st.integers(0, len(values) - 1))]
    return text[: value.start()] + draw(ODD_TEXT) + text[value.end() :]


@given(st.dictionaries(NAMES, st.floats(-1e9, 1e9)), st.sampled_from(["\n", "\r\n", "\r"]))
def test_the_three_forms_of_an_mtl_agree(values, newline):
    lines = ["GROUP = A", *(f"  {key} = {value}" for key, value in values.items()), "END", ""]
    xml = "".join(f"<{key}>{value}</{key}>" for key, value in values.items())
    for text in (newline.join(lines), f"<F><A>{xml}</A></F>", json.dumps({"F": {"A": values}})):
        mtl = Mtl.parse(text, "")
        assert {key: mtl.number(key) for key in values} == values


@given(st.permutations(["PRODUCT_CONTENTS", "LEVEL1_RESCALING", "LEVEL2_PARAMETERS"]))
def test_a_level_2_mtl_gives_its_own_factors_in_any_order(order):
    groups = {
        "PRODUCT_CONTENTS": {"PROCESSING_LEVEL": "L2SP"},
        "LEVEL1_RESCALING": {"PROCESSING_LEVEL": "L1TP", "MULT": 2e-5},
        "LEVEL2_PARAMETERS": {"MULT": 2.75e-5},
    }
    mtl = Mtl.parse(json.dumps({"F": {name: groups[name] for name in order}}), "")
    assert (mtl.text("PROCESSING_LEVEL"), mtl.number("MULT")) == ("L2SP", 2.75e-5)


@settings(max_examples=60)
@given(st.data())
def test_damaged_sentinel2_metadata_is_refused_or_gives_finite_numbers(safe, data):
    product, tile = (
        damage(next(safe().rglob(name)).read_text(), data.draw) for name in ("MTD_M*", "MTD_TL*")
    )
    with contextlib.suppress(InputError):
        parsed = Sentinel2Product.parse(product, "")
        assert np.isfinite([*parsed.gains.values(), *parsed.offsets.values()]).all()
    with contextlib.suppress(InputError):
        angles = TileAngles.parse(tile, "")
        assert np.isfinite(list(vars(angles.at(angles.left, angles.top)).values())).all()
    with contextlib.suppress(InputError):
        assert burn_gml(damage(GML, data.draw), "", utm_grid(3, 3)).max() <= 3


@pytest.fixture(scope="module")
def folder(product, tmp_path_factory):
    folder = tmp_path_factory.mktemp("damaged")
    for band in product.glob("*_B[235].TIF"):
        (folder / band.name).symlink_to(band)
    return folder


def opens_to_numbers_or_is_refused(path):
    with contextlib.suppress(InputError), open_scene(path) as scene:
        assert not np.isinf(scene.read(Window(100, 100, 4, 4)).reflectance).any()
        assert re.fullmatch(r"[\w-][\w.-]*", scene.header.id)


@settings(max_examples=80)
@given(st.data())
def test_a_damaged_mtl(product, folder, data):
    mtl = next(product.glob("*MTL.txt"))
    (folder / mtl.name).write_text(damage(mtl.read_text(), data.draw), encoding="utf-8")
    opens_to_numbers_or_is_refused(folder / mtl.name)


@settings(max_examples=80)
@given(st.sampled_from(["landsat-8", "sentinel-2a"]), st.data())
def test_a_damaged_stac_item(folder, platform, data):
    green = {"href": next(folder.glob("*B3.TIF")).name, "raster:bands": [{"scale": 1e-5}]}
    properties = {"platform": platform, "datetime": "2021-03-14T15:38:20Z", "view:sun_azimuth": 9}
    properties |= {"landsat:collection_number": "02", "s2:processing_baseline": "02.00"}
    item = {"id": "L1TP_L2A", "bbox": [-74, 25, -73, 26], "links": [], "properties": properties}
    item["assets"] = {"green": green}
    part = data.draw(st.sampled_from([item, properties, item["assets"], green]))
    part[data.draw(st.sampled_from(sorted(part)))] = data.draw(ODD_JSON)
    (folder / "item.json").write_text(json.dumps(item))
    opens_to_numbers_or_is_refused(folder / "item.json")
