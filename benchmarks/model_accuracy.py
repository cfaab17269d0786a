"""The default model on real sites, beside the released pixel models and the baselines.

Run: python benchmarks/model_accuracy.py [TABLE ...] [--model FILE] [--cache FOLDER]

sites       With no soundings: depths, intervals and least depths at each site; depths given where
            no floor shows; and how well Byron's dates agree.
calibrated  Fitted to 30 points (three draws) and to all, in five folds of 500 m blocks.
targets     What the model should reach, beside the released model and the best baseline: that of
            lowest RMSE among those that map at least half of what the new model maps.
lagoon      Clips of Lizard that hold no deep water. Only if named.
unseen      Simulated slopes over bottoms that no model trained on. Only if named.

Errors are in metres, at reference pixels under 25 m; shoals are those under 3 m. Only Narrabeen has
its tide taken off. Its dates are pooled, the cloudy ones too, and it is calibrated on one of them.

Both models' maps are written by `predict`, so pixels lost to the masks count as unmapped. The
baselines calibrate on the whole scene as in `predict`, but estimate only the scored pixels. A date
that one refuses counts as unmapped, and `hope2` makes a map from each two dates in turn.

Calibrated scores are of the pixels that the masks call water. The dense grids of Ponce and
Narrabeen are thinned to 300 of those, at random.

The first run pretrains six pixel models into NNTOAB_CACHE, at a minute or so each. `--cache` keeps
all that does not depend on the scene model. Empty it when other code or the data change.
"""

import argparse
import logging
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

import model_scores as scores
import pandas as pd
from model_calibration import cross_validate
from model_made_sites import lagoon_clips, unseen_bottoms
from model_maps import BASELINES, baseline_maps, can_run, model_maps
from model_scores import NEW, RELEASED, Table
from model_sites import Site, real_sites
from model_targets import PONCE_SHALLOWS, WITH_DEEP_WATER, WITH_DEPTHS, target_rows
from real_data import print_table

from nntoab.core.parallel.threads import tune_process
from nntoab.methods.registry import get_method
from nntoab.networks.pretrained import pretrained

TABLES = ("sites", "calibrated", "targets", "lagoon", "unseen")
FITTED_BASELINES = ("ratio", "forest")
NARRABEEN_DATE = "2022-02-18"


@dataclass
class Benchmark:
    # With none, the default.
    model: Path | None
    cache: Path

    @cached_property
    def sites(self) -> dict[str, Site]:
        return real_sites(self.cache)

    def maps(self, site: Site, baselines: Iterable[str] = ()) -> dict[str, pd.DataFrame]:
        others = {RELEASED: lambda: model_maps(site, released_model(site))}
        for name in baselines:
            if can_run(name, site):
                others[name] = partial(baseline_maps, site, name)
        return {NEW: model_maps(site, self.model)} | self._cached(f"{site.name} mapped", others)

    def fits(self, site: Site) -> dict[str, pd.DataFrame]:
        def calibrated(model: Path | None) -> pd.DataFrame:
            return cross_validate(site, get_method("mlp", {"model": model}))

        others = {RELEASED: lambda: calibrated(released_model(site))}
        for name in FITTED_BASELINES:
            others[name] = partial(cross_validate, site, get_method(name))
        return {NEW: calibrated(self.model)} | self._cached(f"{site.name} fitted", others)

    @cached_property
    def mapped(self) -> dict[str, Table]:
        """The scores of each case with no soundings."""
        cases = {}
        for name, site in self.sites.items():
            maps = self.maps(site, BASELINES)
            if name == "Ponce":
                cases[PONCE_SHALLOWS] = scored(maps, partial(scores.map_scores, under=10))
            parts = [scored(maps, scores.false_floors)]
            if name in WITH_DEPTHS:
                parts.append(scored(maps, scores.map_scores))
            if name == "Narrabeen":
                parts.append(scored(maps, scores.fifth_best_date))
            if name == "Byron":
                parts.append(scored(maps, scores.agreement))
            cases[name] = pd.concat(parts, axis=1)
        return cases

    @cached_property
    def calibrated(self) -> dict[str, Table]:
        cases = {}
        for name in WITH_DEPTHS:
            site = self.sites[name]
            if name == "Narrabeen":
                date = tuple(each for each in site.scenes if each.parent.name == NARRABEEN_DATE)
                site = replace(site, name=f"{name} {NARRABEEN_DATE}", scenes=date)
            fits = self.fits(site)
            for points in fits[NEW]["points"].unique():
                chosen = {method: each[each["points"] == points] for method, each in fits.items()}
                cases[f"{site.name}, {points} points"] = scores.calibrated_scores(chosen)
        return cases

    def _cached(
        self, job: str, makers: Mapping[str, Callable[[], pd.DataFrame]]
    ) -> dict[str, pd.DataFrame]:
        found = {}
        for method, make in makers.items():
            path = self.cache / f"{job} by {method}.parquet".replace(" ", "-")
            if not path.exists():
                draft = path.with_suffix(".draft")
                make().to_parquet(draft)
                draft.replace(path)
            found[method] = pd.read_parquet(path)
        return found


def released_model(site: Site) -> Path:
    return pretrained(site.header.sensor, site.header.level, sees_scene=False)


def scored(
    maps: Mapping[str, pd.DataFrame], score: Callable[[pd.DataFrame], dict[str, float]]
) -> Table:
    rows = {method: score(pixels) for method, pixels in maps.items()}
    return pd.DataFrame.from_dict(rows, orient="index")


def print_cases(title: str, cases: Mapping[str, Table]) -> None:
    joined = pd.concat(cases, names=["case", "method"]).reset_index()
    print_table(title, joined.to_dict("records"))


def print_sites(cases: Mapping[str, Table]) -> None:
    def part(names: Sequence[str], columns: Sequence[str]) -> dict[str, Table]:
        return {name: cases[name][list(columns)] for name in cases if name in names}

    print_cases("No soundings", part([*WITH_DEPTHS, PONCE_SHALLOWS], cases[PONCE_SHALLOWS].columns))
    print_cases(
        "Given a depth where no floor shows", part(WITH_DEEP_WATER, ["deep water %", "slicks %"])
    )
    print_cases(
        "Dates about their median, at pixels with three or more (share mapped is of the image)",
        part(["Byron"], [scores.MAPPED, scores.RMSE]),
    )


def print_made_sites(title: str, benchmark: Benchmark, sites: Iterable[Site]) -> None:
    maps = {site.name: benchmark.maps(site) for site in sites}
    maps["all"] = {
        method: pd.concat([each[method] for each in maps.values()], ignore_index=True)
        for method in (NEW, RELEASED)
    }
    print_cases(title, {name: scored(each, scores.map_scores) for name, each in maps.items()})


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("tables", nargs="*", metavar="TABLE", default=TABLES[:3])
    parser.add_argument("--model", type=Path, metavar="FILE", help="score this scene model")
    parser.add_argument("--cache", type=Path, metavar="FOLDER", help="keep the others' results")
    arguments = parser.parse_args()
    asked = set(arguments.tables)
    if unknown := asked - set(TABLES):
        parser.error(f"no table is named {min(unknown)!r}. There are {', '.join(TABLES)}.")
    logging.getLogger("nntoab").setLevel(logging.ERROR)
    tune_process()
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)
        benchmark = Benchmark(arguments.model, arguments.cache or work)
        benchmark.cache.mkdir(parents=True, exist_ok=True)
        if "sites" in asked:
            print_sites(benchmark.mapped)
        if "calibrated" in asked:
            print_cases("Calibrated, five spatial folds", benchmark.calibrated)
        if "targets" in asked:
            print_table("Targets", list(target_rows(benchmark.mapped, benchmark.calibrated)))
        if "lagoon" in asked:
            clips = lagoon_clips(benchmark.sites["Lizard"], work)
            print_made_sites("Lizard, clipped to have no deep water", benchmark, clips)
        if "unseen" in asked:
            title = "Simulated slopes over unseen bottoms, to 20 m"
            print_made_sites(title, benchmark, unseen_bottoms(work))


if __name__ == "__main__":
    main()
