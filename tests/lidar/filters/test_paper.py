import numpy as np
import pandas as pd
import pytest

import nntoab
from nntoab.lidar.filters.paper import count_in_window, paper_filter
from nntoab.lidar.track import Label, Track

SHOTS = np.arange(0, 3000, 0.7)


def classify(*layers):
    """Each layer is a height at every shot, and the number of photons per shot."""
    rng = np.random.default_rng(0)
    along = np.concatenate([np.repeat(SHOTS, count) for _, count in layers])
    height = np.concatenate([np.repeat(level + 0 * SHOTS, count) for level, count in layers])
    height = height + rng.normal(0, 0.08, len(along))
    return paper_filter(Track("", "", along, height, np.ones(len(along), bool)))


def test_the_window_is_10_m_by_1_m():
    along, height = np.array([0, 4.9, 5.1, 0, 0]), np.array([0, 0, 0, 0.49, -0.51])
    assert count_in_window(along, height)[0] == 3


def test_a_floor_brighter_than_the_surface_is_still_the_floor():
    result = classify((20.0, 1), (16.0, 3))
    assert (result.label[len(SHOTS) :] == Label.SEAFLOOR).all()
    assert np.nanmean(result.apparent_depth) == pytest.approx(4, abs=0.02)


@pytest.mark.parametrize(
    "layers",
    [
        [(np.sin(SHOTS / 25) * (1 + 0.8 * np.sin(SHOTS / 170)), 3)],
        [(0.0, 14), (-2.3, 1)],
        [(np.random.default_rng(1).normal(12, 2, len(SHOTS)), 1), (0.0, 2)],
        [(SHOTS * 0.02 + 5, 2), (SHOTS * 0.02, 2)],
    ],
    ids=["swell", "afterpulse", "forest on a plain", "two layers on a hillside"],
)
def test_no_floor_where_there_is_none(layers):
    assert not (classify(*layers).label == Label.SEAFLOOR).any()


def test_vieques_against_noaas_elevation_model(data, tmp_path):
    source = data / "photons" / "vieques" / "track.csv"
    depths = nntoab.photons([source], tmp_path / "d.csv", filter="paper", labels=tmp_path / "l.csv")
    floor = pd.read_csv(tmp_path / "l.csv")["label"] == "seafloor"
    truth = -43.69 - pd.read_csv(source)["reference_h"][floor].to_numpy()
    assert len(depths) > 600
    assert np.sqrt(np.mean((depths["depth"] - truth) ** 2)) < 0.245
