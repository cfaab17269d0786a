import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nntoab.optics.lee import above_surface, below_surface
from nntoab.optics.sensors import get_sensor
from nntoab.optics.water import Water


def test_lee_model_against_osoaa(data):
    cases = pd.read_csv(data / "oracles" / "shallow-water-osoaa.csv")
    backscattering = cases["bb_water"] + cases["bb_particles"]
    rrs = below_surface(
        cases["a_total"], backscattering, cases["bottom_albedo"], cases["depth_m"], cases["sza_deg"]
    )
    assert np.median(np.abs(rrs / cases["rrs_below"] - 1)) < 0.017
    assert np.median(np.abs(above_surface(rrs) / cases["Rrs_above"] - 1)) < 0.033


@given(st.floats(0.01, 2), st.floats(0.001, 0.1), st.floats(0, 0.8), st.floats(0, 70))
def test_the_bottom_fades_with_depth(absorption, backscattering, bottom, sun):
    depths = np.array([0, 1, 5, 20, 1e4])
    lit, black = (
        below_surface(np.array(absorption), np.array(backscattering), each, depths, sun)
        for each in (bottom, 0.0)
    )
    assert (np.diff(lit - black) <= 1e-12).all()
    assert lit[-1] == pytest.approx(black[-1])


def test_water_properties_at_440_nm_are_the_parameters_plus_pure_water():
    water, at_440 = Water(phytoplankton=0.05, dissolved=0.03, particles=0.01), np.array([440.0])
    assert water.absorption(at_440) == pytest.approx(0.00635 + 0.05 + 0.03)
    assert water.backscattering(at_440) == pytest.approx(0.0025 + 0.01, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "bands", "published_centres"),
    [
        ("Landsat-9", "B1 B2 B3 B4 B5 B6 B7", [443, 482, 561, 654, 865, 1608, 2201]),
        ("sentinel2a", "B01 B02 B03 B04 B8A B11 B12", [443, 492, 560, 665, 865, 1614, 2202]),
    ],
)
def test_standard_bands(name, bands, published_centres):
    sensor = get_sensor(name)
    assert sensor.standard_bands() == tuple(bands.split())
    assert sensor.select(bands.split()).centres == pytest.approx(published_centres, rel=0.004)
