import json

import numpy as np
from builders import DEEP_WATER, uniform, write_points, write_scene

import nntoab


def test_depths_with_no_tide_are_not_moved_silently(island, product, tmp_path, cli):
    rows, columns = np.argwhere((island.depth > 1) & (island.depth < 15))[::300].T
    points = write_points(
        tmp_path / "p.csv", island.grid, rows, columns, island.depth[rows, columns]
    )
    nntoab.match([product], points, tmp_path / "m.parquet")

    def said(*flags):
        return cli("predict", product, "--method", "ratio", "-o", tmp_path / "out", *flags)[2]

    assert "give --depth-tide" in said("--depths", points, "--tide-height", 1)
    assert "give --depth-tide" not in said(
        "--depths", points, "--tide-height", 1, "--depth-tide", 0
    )
    assert "off twice" in said("--matchups", tmp_path / "m.parquet", "--tide-height", 1)
    assert "off twice" not in said("--matchups", tmp_path / "m.parquet")


def test_a_composite_keeps_its_maps_warnings(tmp_path):
    scene = write_scene(tmp_path, uniform(DEEP_WATER, 20, 20) - np.float32(0.014))
    nntoab.predict([scene], tmp_path / "maps")
    joined = nntoab.composite([tmp_path / "maps"], tmp_path / "joined")
    item = json.loads((joined.folder / "item.json").read_text())
    assert "site: its deep water is darker" in " ".join(item["properties"]["nntoab:warnings"])
