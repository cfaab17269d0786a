import numpy as np
import pytest
from builders import PIXEL_MODEL, write_box

from nntoab import InputError
from nntoab.methods.physics.settings import PhysicsSettings
from nntoab.methods.physics.water_leaving import WaterLeaving
from nntoab.methods.registry import get_method
from nntoab.networks.model_file import load_model
from nntoab.networks.torch_model import network_inputs
from nntoab.optics.geometry import Geometry
from nntoab.optics.sensors import get_sensor
from nntoab.simulation.sky import hazy_sky

OCEAN = np.array([0.022, 0.018, 0.005, 0.0006, 0, 0, 0])
SAND = np.array([0.15, 0.18, 0.22, 0.15, 0.03, 0, 0])
GLINT = np.array([0.8, 0.85, 0.9, 0.95, 1, 0.9, 0.8])


@pytest.fixture
def sea(shelf):
    return np.where(shelf.shallow[..., None], SAND, OCEAN)


def corrected(shelf, scene, **settings):
    water = WaterLeaving.of(scene, PhysicsSettings(smooth=False, **settings))
    values = np.pi * water.rrs(water.settled(shelf.spectra(scene)))
    return water, values.reshape(*shelf.depth.shape, -1)


def test_the_dark_water_rule_undoes_a_hazy_sky(shelf, sea):
    air = (np.array([[0.85, 0.15, 0, 0]]), np.array([0.15]))
    sky = hazy_sky(get_sensor("landsat8"), Geometry(np.array([30.0])), *air)
    _, found = corrected(shelf, shelf.scene(sky.observe(sea), "rayleigh"))
    assert np.abs(found - sea).max() < 1e-6


def test_a_white_veil_is_not_taken_for_aerosol(shelf, sea):
    _, found = corrected(shelf, shelf.scene(sea + 0.02, "rayleigh"))
    # What is left is the sea, brightened by the Rayleigh transmittance.
    assert found[0, -1, 2:] == pytest.approx(OCEAN[2:] * 1.1, abs=1e-4)


def test_hedley_removes_glint_and_spares_sand_that_shows_in_the_infrared(shelf, sea):
    ripples = np.random.default_rng(0).normal(0, 0.001, shelf.depth.shape)[..., None]
    scene = shelf.scene(sea + ripples * GLINT)
    water, found = corrected(shelf, scene)
    assert water.glint.slopes == pytest.approx(GLINT, abs=1e-3)
    assert found[~shelf.shallow].std(axis=0).max() < 1e-6
    assert found[shelf.shallow].mean(axis=0) == pytest.approx(SAND, abs=0.004)
    assert corrected(shelf, scene, deglint=False)[1][:, -1, 2].std() > 5e-4


def test_noise_is_the_deviation_over_deep_water(shelf, sea):
    noise = np.random.default_rng(0).normal(0, np.pi * 4e-4, sea.shape) * (np.arange(7) == 1)
    water, _ = corrected(shelf, shelf.scene(sea + noise))
    assert water.noise[:3] == pytest.approx([0, 4e-4, 0], abs=3e-5)
    assert "noise in B2" in water.warnings([0, 1, 2, 3])[0]


def test_deep_water_from_a_polygon(shelf, sea, tmp_path):
    sea[:, 60:75, 2] = 0.012
    scene = shelf.scene(sea)
    grid = scene.header.grid
    drawn = write_box(tmp_path / "deep.geojson", grid, rows=(5, 20), columns=(62, 72))
    assert np.pi * corrected(shelf, scene)[0].typical_deep[2] == pytest.approx(0.005)
    water, _ = corrected(shelf, scene, deep_water=drawn)
    assert np.pi * water.typical_deep[2] == pytest.approx(0.012)
    away = write_box(tmp_path / "away.geojson", grid, rows=(500, 520), columns=(62, 72))
    with pytest.raises(InputError, match=r"away\.geojson.*Draw them over deep water"):
        corrected(shelf, scene, deep_water=away)
    with pytest.raises(InputError, match="no such file"):
        get_method("hope", {"deep_water": tmp_path / "missing.gpkg"})


def test_a_scene_with_no_deep_water_gets_a_warning(shelf, sea):
    assert corrected(shelf, shelf.scene(sea))[0].warnings([0, 1, 2, 3]) == ()
    lagoon = np.where(shelf.shallow[..., None], SAND, OCEAN + SAND * [0.2, 0.2, 0.1, 0, 0, 0, 0])
    (warning,) = corrected(shelf, shelf.scene(lagoon))[0].warnings([0, 1, 2, 3])
    assert "shows the bottom" in warning


def test_a_scene_with_no_sun_gets_the_one_that_the_networks_get(shelf, sea):
    scene = shelf.scene(sea, geometry=None)
    assert corrected(shelf, scene)[0].geometry.sun_zenith == 36
    model = load_model(PIXEL_MODEL)
    features = network_inputs(model, shelf.spectra(scene)) * model.spread + model.mean
    # The last two are the sun's cosine and the noise.
    assert features[:, -2] == pytest.approx(0.809017)


def test_a_scene_with_no_water_is_refused(shelf):
    land = np.tile([0.03, 0.04, 0.08, 0.06, 0.36], (20, 20, 1))
    with pytest.raises(InputError, match="no open water"):
        corrected(shelf, shelf.scene(land))
