import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from nntoab.optics.gas import Atmosphere, gas_transmittance
from nntoab.optics.geometry import Geometry
from nntoab.optics.rayleigh import Rayleigh
from nntoab.optics.sensors import get_sensor
from nntoab.scenes.correction.atmosphere import Air

SENSOR = get_sensor("landsat8")


@given(st.floats(1, 65), st.floats(-180, 359), st.floats(0, 12), st.floats(-180, 359))
def test_rounding_the_angles_changes_reflectance_by_under_1e_4(sun, azimuth, view, view_azimuth):
    drift = np.linspace(0, 1, 200).reshape(10, 20)
    geometry = Geometry(sun + drift, azimuth + drift, view + drift.T.reshape(10, 20), view_azimuth)
    toa = np.full((10, 20, 7), 0.15, np.float32)
    gas = gas_transmittance(SENSOR, geometry.air_mass, Atmosphere())
    exact = toa / gas - Rayleigh.of_sensor(SENSOR).reflectance(geometry)
    np.testing.assert_allclose(Air(SENSOR, Atmosphere()).remove(toa, geometry), exact, atol=1e-4)
