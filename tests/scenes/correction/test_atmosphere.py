import numpy as np
import pandas as pd
import pytest
from builders import DEEP_WATER, read_whole, uniform, write_scene
from hypothesis import given
from hypothesis import strategies as st

from nntoab import SceneOptions
from nntoab.optics.gas import Atmosphere, gas_transmittance
from nntoab.optics.geometry import Geometry
from nntoab.optics.rayleigh import Rayleigh
from nntoab.optics.sensors import get_sensor
from nntoab.scenes.correction.atmosphere import AtmosphericCorrection

SENSOR = get_sensor("landsat8")


@given(st.floats(1, 65), st.floats(-180, 359), st.floats(0, 12), st.floats(-180, 359))
def test_rounding_the_angles_changes_reflectance_by_under_1e_4(sun, azimuth, view, view_azimuth):
    drift = np.linspace(0, 1, 200).reshape(10, 20)
    geometry = Geometry(sun + drift, azimuth + drift, view + drift.T.reshape(10, 20), view_azimuth)
    toa = np.full((10, 20, 7), 0.15, np.float32)
    gas = gas_transmittance(SENSOR, geometry.air_mass, Atmosphere())
    exact = toa / gas - Rayleigh.of_sensor(SENSOR).reflectance(geometry)
    corrected = AtmosphericCorrection(SENSOR, Atmosphere()).apply(toa, geometry)
    np.testing.assert_allclose(corrected, exact, atol=1e-4)


def test_correction_recovers_a_signal_laid_over_the_two_oracles(data, tmp_path):
    sea = pd.read_csv(data / "oracles" / "rayleigh-flat-sea-osoaa.csv")
    sea = sea.query("sza_deg == 40 and vza_deg == 7.5 and osoaa_phi_deg == 180")[
        "rho_toa"
    ].to_numpy()
    gases = pd.read_csv(data / "oracles" / "rayleigh-gas-6s.csv").query("sensor == 'landsat8'")[:7]
    toa = (sea + DEEP_WATER) * gases["t_gas"].to_numpy()
    angles = {"sun_zenith": 40, "sun_azimuth": 100, "view_zenith": 7.5, "view_azimuth": 100}
    air = Atmosphere(ozone=gases["ozone_du"][0], water_vapour=gases["water_vapour_cm"][0])
    tile = read_whole(
        write_scene(tmp_path, uniform(toa), level="toa", **angles), SceneOptions(atmosphere=air)
    )
    assert tile.reflectance[0, 0] == pytest.approx(DEEP_WATER, abs=5e-4)
