import numpy as np
import pandas as pd
import pytest
from builders import read_whole

from nntoab.optics.geometry import Geometry
from nntoab.optics.sensors import get_sensor
from nntoab.scenes.scene import Cover
from nntoab.simulation.sky import hazy_sky
from nntoab.simulation.spectra import World, simulate_samples

OLI = get_sensor("landsat8")


def test_a_clean_sky_passes_the_sea_on_as_osoaa_does(data):
    cases = pd.read_csv(data / "oracles" / "shallow-water-osoaa.csv")
    count, band = (
        len(cases),
        np.abs(OLI.centres - cases[["wavelength_nm"]].to_numpy()).argmin(axis=1),
    )
    sky = hazy_sky(
        OLI, Geometry(cases["sza_deg"].to_numpy(float)), np.eye(4)[[0] * count], np.zeros(count)
    )
    ours = sky.observe(np.pi * cases[["Rrs_above"]].to_numpy())[np.arange(count), band]
    assert np.abs(ours / (cases["rho_toa"] - cases["rho_toa_black_sea"]) - 1).max() < 0.021


def test_the_seed_fixes_the_samples():
    first, again, other = (
        simulate_samples(OLI, "rayleigh", 300, World(), seed) for seed in (1, 1, 2)
    )
    np.testing.assert_array_equal(first.spectra.reflectance, again.spectra.reflectance)
    assert not np.array_equal(first.spectra.reflectance, other.spectra.reflectance)


def test_noise_and_turbidity_hide_the_bottom():
    def share_seen(**world):
        samples = simulate_samples(OLI, "rayleigh", 3000, World(**world), 0)
        assert not samples.shallow[np.isnan(samples.depth)].any()
        return samples.shallow[samples.depth > 12].mean()

    clear = share_seen(turbid_share=0)
    assert share_seen(turbid_share=0, noise=0.005) < 0.7 * clear
    assert share_seen(turbid_share=1) < 0.3 * clear


def test_surface_spectra_have_lost_their_aerosol():
    world = World(aerosol=0.3)
    hazy, surface = (
        simulate_samples(OLI, level, 2000, world, 0) for level in ("rayleigh", "surface")
    )
    assert np.median(hazy.spectra.reflectance[:, 4]) > 0.015
    assert np.median(surface.spectra.reflectance[:, 4]) == pytest.approx(0, abs=0.008)


def test_the_simulated_product_reads_back_as_its_island(island, product):
    cover, depth = read_whole(product).cover, island.depth + island.tide
    clear = np.isin(cover, [Cover.WATER, Cover.LAND])
    assert {Cover.FILL, Cover.CLOUD} < set(np.unique(cover))
    assert (cover[clear & (depth > 0.15)] == Cover.WATER).all()
    assert (cover[clear & (depth <= 0)] == Cover.LAND).all()
