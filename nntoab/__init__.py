"""Depth maps of shallow seas. The names in `__all__` are the public API; the rest is internal."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nntoab.core.errors import InputError
    from nntoab.core.parallel.jobs import BatchError, JobOptions
    from nntoab.download.retry import FetchOptions
    from nntoab.download.search import Fetched
    from nntoab.lidar.refraction import WaterOptions
    from nntoab.maps.composite_rules import CompositeOptions
    from nntoab.maps.map_folder import DepthMap
    from nntoab.matchup.pairing import MatchRules
    from nntoab.optics.gas import Atmosphere
    from nntoab.scenes.opening import SceneOptions
    from nntoab.soundings.depth_table import DepthOptions
    from nntoab.tides.options import TideOptions
    from nntoab.workflows.calibrate import Calibration, calibrate
    from nntoab.workflows.compare import compare
    from nntoab.workflows.composite import composite
    from nntoab.workflows.correct import correct
    from nntoab.workflows.demo import run_demo
    from nntoab.workflows.evaluate import evaluate
    from nntoab.workflows.export import export
    from nntoab.workflows.fetch_icesat2 import fetch_icesat2
    from nntoab.workflows.fetch_landsat import fetch_landsat
    from nntoab.workflows.info import describe
    from nntoab.workflows.match import match
    from nntoab.workflows.photons import photons
    from nntoab.workflows.predict import predict
    from nntoab.workflows.train import TrainingRun, train

__all__ = [
    "Atmosphere",
    "BatchError",
    "Calibration",
    "CompositeOptions",
    "DepthMap",
    "DepthOptions",
    "FetchOptions",
    "Fetched",
    "InputError",
    "JobOptions",
    "MatchRules",
    "SceneOptions",
    "TideOptions",
    "TrainingRun",
    "WaterOptions",
    "calibrate",
    "compare",
    "composite",
    "correct",
    "describe",
    "evaluate",
    "export",
    "fetch_icesat2",
    "fetch_landsat",
    "match",
    "photons",
    "predict",
    "run_demo",
    "train",
]

# Each name is imported on first use, so that a command loads only what it needs.
_HOMES = {
    "Atmosphere": "optics.gas",
    "BatchError": "core.parallel.jobs",
    "Calibration": "workflows.calibrate",
    "CompositeOptions": "maps.composite_rules",
    "DepthMap": "maps.map_folder",
    "DepthOptions": "soundings.depth_table",
    "FetchOptions": "download.retry",
    "Fetched": "download.search",
    "InputError": "core.errors",
    "JobOptions": "core.parallel.jobs",
    "MatchRules": "matchup.pairing",
    "SceneOptions": "scenes.opening",
    "TideOptions": "tides.options",
    "TrainingRun": "workflows.train",
    "WaterOptions": "lidar.refraction",
    "calibrate": "workflows.calibrate",
    "compare": "workflows.compare",
    "composite": "workflows.composite",
    "correct": "workflows.correct",
    "describe": "workflows.info",
    "evaluate": "workflows.evaluate",
    "export": "workflows.export",
    "fetch_icesat2": "workflows.fetch_icesat2",
    "fetch_landsat": "workflows.fetch_landsat",
    "match": "workflows.match",
    "photons": "workflows.photons",
    "predict": "workflows.predict",
    "run_demo": "workflows.demo",
    "train": "workflows.train",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'nntoab' has no attribute {name!r}")
    return getattr(import_module(f"nntoab.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
