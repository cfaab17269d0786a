"""The pages themselves, in a browser where there is one."""

import json
import os
import shutil

import numpy as np
import pandas as pd
import pytest
import yaml
from builders import read_band, utm_grid, write_raster

import nntoab
from nntoab.evaluation.report.transects import find_transects
from nntoab.evaluation.report.view import View
from nntoab.workflows.compare import compare

MARKUP = "<img src=x onerror=alert(1)> $\\frac{a$ {{7 + 7}} 水深"
LONG = "LC08_L1TP_134052_20170317_20170328_01_T1" * 2
# Whatever Chromium would fetch by itself, no name resolves.
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]


@pytest.fixture(scope="module")
def map_report(island, island_map, island_soundings, tmp_path_factory):
    folder = tmp_path_factory.mktemp("map-report")
    depth_map = shutil.copytree(island_map, folder / LONG)
    spread = 0.5 + 0.1 * read_band(depth_map / "depth.tif")
    write_raster(depth_map / "uncertainty.tif", spread, island.grid)
    reference = shutil.copy(island_soundings, folder / f"{MARKUP}.csv")
    nntoab.evaluate(depth_map, reference, folder, max_depth=25)
    return folder / "report.html"


@pytest.fixture(scope="module")
def comparison_report(product, island_soundings, tmp_path_factory):
    folder = tmp_path_factory.mktemp("comparison")
    site = {"scenes": str(product), "depths": str(island_soundings), "note": MARKUP}
    config = {"sites": {MARKUP: site}, "methods": {"allen": None, MARKUP: {"method": "ratio"}}}
    (folder / "c.yaml").write_text(yaml.safe_dump(config))
    compare(folder / "c.yaml", folder)
    return folder / "report.html"


@pytest.fixture(scope="module")
def training_report(matchups, tmp_path_factory):
    overrides = [f"finetune.matchups={matchups}", "finetune.epochs=3"]
    folder = tmp_path_factory.mktemp("run") / MARKUP
    return nntoab.train("finetune", folder, overrides=overrides).report


@pytest.fixture(scope="module")
def browser():
    names = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip("no Chromium on PATH or in CHROMIUM")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        opened = playwright.chromium.launch(executable_path=path, args=OFFLINE)
        yield opened
        opened.close()


@pytest.mark.parametrize(
    ("report", "pictures"),
    [
        ("map_report", ["True colour", "Depth", "Uncertainty", "Residuals", "Error by depth"]),
        ("comparison_report", ["True colour", "Residuals of allen", MARKUP]),
        ("training_report", ["Residuals", "Error by depth", "Fine-tuning: depth network"]),
    ],
)
def test_in_a_browser(browser, request, report, pictures):
    page, requests, complaints = browser.new_page(), [], []
    page.on("request", lambda each: requests.append(each.url))
    for event in ("console", "pageerror", "requestfailed"):
        page.on(event, lambda each: complaints.append(each))
    page.goto(request.getfixturevalue(report).as_uri())
    for width in (1280, 360):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    drawn = page.evaluate("[...document.images].map(each => [each.alt, each.naturalWidth])")
    assert set(pictures) <= {name for name, _ in drawn}
    assert all(width > 0 for _, width in drawn)
    text = page.inner_text("body")
    assert MARKUP in text
    assert not {"nan", "inf", "None", "False"} & set(text.split())

    # Paper cannot scroll, so every table must fit within the margins of A4.
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 680, "height": 1000})
    assert page.evaluate("document.documentElement.scrollWidth") <= 680
    assert len([url for url in requests if not url.startswith("data:")]) == 1
    assert complaints == []
    page.close()


def test_the_page_agrees_with_its_files_and_names_no_folder(map_report):
    page, metrics = (
        map_report.read_text(),
        json.loads((map_report.parent / "metrics.json").read_text()),
    )
    error = pd.read_csv(map_report.parent / "points.csv")["error"].dropna()
    assert (len(error), (error**2).mean() ** 0.5) == pytest.approx(
        (metrics["n"], metrics["rmse"]), abs=1e-3
    )
    assert f"by {metrics['rmse']:.2f}" in page
    assert "<img src=x" not in page
    assert str(map_report.parent.parent) not in page


def test_training_reports_its_baseline_on_common_pixels(training_report):
    metrics = json.loads((training_report.parent / "metrics.json").read_text())
    assert 0 < metrics["common"]["n"] == metrics["ratio"]["common"]["n"] <= metrics["n"]


def test_training_with_nothing_held_out_still_shows_its_curves(matchups, tmp_path):
    overrides = [f"finetune.matchups={matchups}", "finetune.epochs=1", "finetune.split.test=0"]
    run = nntoab.train("finetune", tmp_path, overrides=overrides)
    assert run.metrics["n"] == 0
    assert "Learning curves" in run.report.read_text()


def test_a_map_whose_scene_is_gone(island_map, island_soundings, tmp_path):
    item = shutil.copytree(island_map, tmp_path / "map") / "item.json"
    content = json.loads(item.read_text())
    content["properties"]["nntoab:scene"] = "D:\\images\\gone.tar"
    item.write_text(json.dumps(content))
    nntoab.evaluate(item.parent, island_soundings, tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "own quick look" in page
    assert "<dd>gone.tar</dd>" in page


def test_a_transect_follows_a_track_among_scattered_soundings():
    rng, grid, steps = np.random.default_rng(0), utm_grid(300, 300), np.arange(200)
    rows = np.r_[50 + steps, rng.integers(0, 300, 300)]
    columns = np.r_[100 + steps // 9, rng.integers(0, 300, 300)]
    lon, lat = grid.lon_lat(rows, columns)
    scored = pd.DataFrame(
        {"lon": lon, "lat": lat, "reference": rng.uniform(1, 20, 500), "estimate": 5.0}
    )
    first = find_transects(View.around(lon, lat, grid), scored)[0]
    assert (first.pixels.index < 200).sum() > 195
    assert first.length == pytest.approx(6040, rel=0.02)
