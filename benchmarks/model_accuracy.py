"""The scene-aware model on real sites, and on simulated scenes with bottoms that it never saw.

python benchmarks/model_accuracy.py [maps] [lagoon] [unseen] [calibrated] [points]

With no argument it prints every table. The first run pretrains a few models and caches them.
"""

import logging
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from model_sites import MAX_DEPTH_M, Site, real_sites, unseen_bottom_scenes, without_context
from rasterio.windows import Window
from real_data import print_table

import nntoab
from nntoab.matchup.samples import Samples
from nntoab.matchup.splits import Split, split_groups
from nntoab.methods.registry import get_method
from nntoab.networks.model import Model
from nntoab.networks.training.config import Architecture, Finetune, TrainConfig
from nntoab.networks.training.plan import Plan
from nntoab.networks.training.run_folder import RunFolder
from nntoab.scenes.estimate import Estimate

Row = dict[str, Any]
Learner = Callable[[Samples, Samples], Estimate]
FOLDS, BLOCK_M, REPEATS = 5, 500, 3
# Parts of Lizard Island with no open sea in them: column, row, width and height in pixels.
LAGOONS = {"lagoon": Window(410, 610, 140, 150), "west bank": Window(300, 560, 130, 140)}
# Open water, read off the images: first and last row, first and last column.
OPEN_OCEAN = {"fiji": (260, 410, 30, 160), "palau": (0, 150, 0, 350)}


def scores(depth: np.ndarray, half_width: np.ndarray | None, truth: np.ndarray) -> Row:
    mapped = np.isfinite(depth)
    error = (depth - truth)[mapped]
    row = {"mapped": mapped.mean(), "rmse": np.sqrt(np.mean(error**2)), "bias": error.mean()}
    if half_width is not None and np.isfinite(half_width).any():
        row["in interval"] = np.mean(np.abs(error) <= half_width[mapped])
        row["half-width"] = np.median(half_width[mapped])
    return row


def map_scores(site: Site, work: Path, **options: Any) -> tuple[Row, Path]:
    """Of the map as `predict` writes it, so that pixels lost to the masks count as unmapped."""
    (made,) = nntoab.predict([site.scene], tempfile.mkdtemp(dir=work), **options)
    if site.depths is None:
        return {}, made.folder
    rows, columns, truth = site.reference_pixels()
    layers = []
    for name in ("depth.tif", "uncertainty.tif"):
        with rasterio.open(made.folder / name) as raster:
            layers.append(raster.read(1)[rows, columns])
    return {"pixels": len(truth), **scores(layers[0], layers[1], truth)}, made.folder


def maps(sites: dict[str, Site], work: Path) -> None:
    rows, false = [], []
    for name, site in sites.items():
        row, folder = map_scores(site, work)
        if row:
            warned = '"nntoab:warnings": []' not in (folder / "item.json").read_text()
            plain = map_scores(site, work, model=without_context(site))[0]
            twin = {"no context": plain["rmse"], "which maps": plain["mapped"]}
            rows.append({"site": name, **row, "warned": warned, **twin})
        with rasterio.open(folder / "depth.tif") as raster:
            given = np.isfinite(raster.read(1))
        if name in OPEN_OCEAN:
            top, bottom, left, right = OPEN_OCEAN[name]
            false.append({"site": name, "%": 100 * given[top:bottom, left:right].mean()})
        elif site.deep_water:
            false.append({"site": name, "%": 100 * given[site.deep_mask()].mean()})
    print_table("No soundings", rows)
    print_table("Deep water given a depth", false)


def lagoon(sites: dict[str, Site], work: Path) -> None:
    rows = []
    for name, window in LAGOONS.items():
        clip = sites["lizard"].clipped(window, work / name)
        for model, options in (("context", {}), ("none", {"model": without_context(clip)})):
            rows.append({"clip": name, "model": model, **map_scores(clip, work, **options)[0]})
    print_table("Lizard, clipped to have no deep water", rows)


def unseen(_: dict[str, Site], work: Path) -> None:
    rows = []
    for name, scene, truth in unseen_bottom_scenes(work):
        (made,) = nntoab.predict([scene], work / "unseen")
        with (
            rasterio.open(made.folder / "depth.tif") as depth,
            rasterio.open(made.folder / "uncertainty.tif") as width,
        ):
            used = truth <= 20
            rows.append(
                {"scene": name, **scores(depth.read(1)[used], width.read(1)[used], truth[used])}
            )
    pooled = {key: np.mean([row[key] for row in rows]) for key in rows[0] if key != "scene"}
    pooled["rmse"] = (
        np.average([row["rmse"] ** 2 for row in rows], weights=[row["mapped"] for row in rows])
        ** 0.5
    )
    print_table(
        "Simulated scenes with unseen bottoms, to 20 m", [*rows, {"scene": "all", **pooled}]
    )


def cross_validate(
    site: Site, learner: Learner, count: int | None, repeats: int = 1
) -> tuple[np.ndarray, ...]:
    """Depth, half-width and truth at every pixel while its block is left out, for each repeat."""
    table, samples = site.matchups
    blocks = split_groups(table, Split(block_size=BLOCK_M))
    found = np.full((2, repeats, len(samples)), np.nan)
    for repeat in range(repeats):
        rng = np.random.default_rng(repeat)
        fold = rng.permutation(blocks.max() + 1)[blocks] % FOLDS
        for number in range(FOLDS):
            train = rng.permutation(np.flatnonzero(fold != number))[:count]
            estimate = learner(samples[train], samples[fold == number])
            found[0, repeat, fold == number] = estimate.depth
            if estimate.uncertainty is not None:
                found[1, repeat, fold == number] = estimate.uncertainty
    return found[0].ravel(), found[1].ravel(), np.tile(samples.depth, repeats)


def method(name: str, **settings: Any) -> Learner:
    def learner(train: Samples, test: Samples) -> Estimate:
        # The baselines get the same local means as the networks.
        train, test = (
            replace(each, spectra=replace(each.spectra, reflectance=each.spectra.local))
            for each in (train, test)
        )
        fitted = get_method(name, settings).fit(train)
        return fitted.prepare(test.sensor, test.level).estimate(test.spectra)

    return learner


def from_scratch(train: Samples, test: Samples) -> Estimate:
    """The same depth network from random weights, stopped early on a fifth of the points."""
    from nntoab.networks.training.stages import run_stage

    stage = Finetune(matchups=(Path(),), epochs=150, batch_size=64, learning_rate=0.005)
    config = TrainConfig(finetune=stage, model=Architecture(features="asinh", uncertainty=False))
    plan, held = Plan(config, train.sensor, train.level, None, None), len(train) // 5
    with tempfile.TemporaryDirectory() as folder:
        model: Model = run_stage(
            "scratch", None, train[held:], train[:held], stage, {}, plan, RunFolder(Path(folder))
        )
    depth = model.depth_and_spread(model.inputs(test.spectra))[0]
    return Estimate(np.clip(depth, 0, 1.5 * MAX_DEPTH_M), np.ones(len(test)))


def calibrated(sites: dict[str, Site], _: Path) -> None:
    rows = []
    for name in ("lizard", "mahahual", "fiji"):
        for count in (30, None):
            found = {
                each: cross_validate(sites[name], method(each), count, REPEATS if count else 1)
                for each in ("mlp", "ratio", "forest")
            }
            common = np.isfinite([each[0] for each in found.values()]).all(axis=0)
            for each, (depth, width, truth) in found.items():
                shared = scores(depth[common], None, truth[common])["rmse"]
                row = {"site": name, "points": count or "all", "method": each}
                rows.append(row | scores(depth, width, truth) | {"rmse, common pixels": shared})
    print_table("Calibrated, five spatial folds", rows)


def points(sites: dict[str, Site], _: Path) -> None:
    rows = []
    for name in ("lizard", "mahahual", "fiji"):
        learners = {
            "pretrained, context": method("mlp"),
            "pretrained, no context": method("mlp", model=without_context(sites[name])),
            "from scratch": from_scratch,
        }
        for label, learner in learners.items():
            errors = {
                str(count or "all"): scores(*cross_validate(sites[name], learner, count))["rmse"]
                for count in (10, 30, 100, None)
            }
            rows.append({"site": name, "network": label, **errors})
    print_table("RMSE by number of points, five spatial folds", rows)


if __name__ == "__main__":
    logging.getLogger("nntoab").setLevel(logging.ERROR)
    tables = {each.__name__: each for each in (maps, lagoon, unseen, calibrated, points)}
    with tempfile.TemporaryDirectory() as scratch:
        real = real_sites(Path(scratch))
        for asked in sys.argv[1:] or tables:
            tables[asked](real, Path(scratch))
