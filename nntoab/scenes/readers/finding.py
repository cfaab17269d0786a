"""Telling what kind of scene a path holds, without opening its rasters."""

import re
from pathlib import Path

from nntoab.core.errors import InputError
from nntoab.core.limits import MAX_METADATA_BYTES
from nntoab.core.text import read_text
from nntoab.io.rasters.container import Archive, Container, Folder, is_archive
from nntoab.io.rasters.netcdf_file import NETCDF_SUFFIXES
from nntoab.scenes.readers.landsat import find_mtls, mtl_stem
from nntoab.scenes.readers.mtl import MTL_ENDINGS
from nntoab.scenes.readers.netcdf import holds_reflectance
from nntoab.scenes.readers.sentinel2_product import PRODUCT_FILES

SCENE_FILE = "scene.yaml"
YAML_SUFFIXES = (".yaml", ".yml")
JSON_SUFFIXES = (".json", ".geojson")
_PRODUCT_NAME = re.compile(r"S2[A-D]_|L[CO]0?[89]")


def is_mtl(path: Path) -> bool:
    return path.name.lower().endswith(tuple(ending.lower() for ending in MTL_ENDINGS))


def find_products(container: Container) -> list[str]:
    """The metadata file of each Landsat and Sentinel-2 product among the files."""
    return find_mtls(container) + container.ending_in(*PRODUCT_FILES)


def is_scene(path: Path | str) -> bool:
    """A cheap guess at whether a file or folder is one scene, for searching a folder.

    A folder that holds several is none, and then each has a file or folder in it that counts.
    A bare raster never counts.
    """
    path = Path(path)
    if path.is_dir():
        return (path / SCENE_FILE).is_file() or _is_product_folder(path)
    if path.name.startswith(".") or not path.is_file():
        return False
    if is_mtl(path) or path.name in PRODUCT_FILES:
        return True
    if is_archive(path):
        return bool(_PRODUCT_NAME.match(path.name)) or _archive_holds_product(path)
    if path.suffix.lower() in NETCDF_SUFFIXES:
        return holds_reflectance(path)
    if path.suffix.lower() in YAML_SUFFIXES:
        keys = re.findall(r"\b(\w{1,9})\W?[ \t]*:", read_text(path, MAX_METADATA_BYTES))
        return {"path", "sensor"} <= set(keys)
    if path.suffix.lower() in JSON_SUFFIXES:
        text = read_text(path, MAX_METADATA_BYTES)
        is_item = all(f'"{key}"' in text for key in ("stac_version", "assets", "platform"))
        return is_item and '"nntoab:' not in text and '"extent"' not in text
    return False


def _is_product_folder(path: Path) -> bool:
    products = find_products(Folder(path))
    if len(products) != 1:
        return False
    if not is_mtl(Path(products[0])):
        return True
    # One product may have been unpacked among the downloads.
    own = mtl_stem(products[0]).rstrip("_")
    others = (each for each in path.iterdir() if not each.name.startswith(own))
    return not any(_PRODUCT_NAME.match(each.name) and is_scene(each) for each in others)


def _archive_holds_product(path: Path) -> bool:
    # Listing a compressed tar is not cheap.
    if path.suffix.lower() in (".gz", ".tgz"):
        return True
    try:
        return bool(find_products(Archive(path)))
    except InputError:
        # It should fail with its cause, and not be passed over.
        return True
