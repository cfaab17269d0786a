"""Repeat the experiment behind Table 4 of Wei et al. 2020, on simulated spectra.

    python benchmarks/wei_table4.py [PAIRS]

PAIRS is the number drawn for each depth and albedo; the paper's is 400.
"""

import sys

import numpy as np
import pandas as pd

from nntoab.core.arrays import FloatArray
from nntoab.methods.physics.band_optics import BandOptics
from nntoab.methods.physics.hope.inversion import Look, invert, pose
from nntoab.optics.lee import WEI_2020, above_surface, below_surface
from nntoab.optics.spectrum import WAVELENGTHS

SUN_ZENITH = 30.0
# Section 3.1 and Table 3. Seven levels of X need a step of 0.003, where the table prints 0.004.
BANDS = {
    "OLI": (443, 482, 565, 665),
    "VIIRS": (410, 443, 486, 551, 638, 671),
    "OLCI": (400, 413, 443, 490, 510, 560, 620, 665, 674),
}
ALBEDOS = {"coral": (0.005, 0.05, 0.1), "seagrass": (0.01, 0.035, 0.08), "sand": (0.1, 0.25, 0.6)}
DEPTHS = np.arange(0.5, 30)
WATER_RANGES = ((0.01, 0.19), (0.01, 0.19), (0.001, 0.019), (-0.5, 2.5))
# Table 4: median absolute error and median error in percent, and RMSD in m, by the columns above.
PAPER = {
    "hope": (
        (42, 43, 21, 22, 31, 13, 22, 26, 10),
        (14, 13, 7, 6, 18, 2, 5, 14, 3),
        (9.3, 9.5, 6.0, 8.8, 9.1, 4.6, 8.3, 8.5, 4.1),
    ),
    "hope2": (
        (26, 28, 15, 14, 19, 11, 14, 16, 10),
        (1, 1, 3, 4, 9, 0, 1, 5, 2),
        (8.3, 8.7, 5.2, 7.7, 8.2, 4.0, 7.2, 7.8, 3.9),
    ),
}


def narrow_bands(wavelengths: tuple[float, ...]) -> BandOptics:
    """Bands with no width."""
    spikes = np.eye(len(WAVELENGTHS))
    return BandOptics(np.array([np.interp(wavelengths, WAVELENGTHS, each) for each in spikes]))


def simulate(
    rng: np.random.Generator, optics: BandOptics, bottom: FloatArray, depth: FloatArray
) -> Look:
    p, g, x, eta = (rng.choice(np.linspace(*ends, 7), (len(depth), 1)) for ends in WATER_RANGES)
    water = optics.water(WEI_2020)
    absorption, backscattering = water.absorption(p, g), water.backscattering(x, eta)
    rrs = below_surface(absorption, backscattering, bottom, depth[:, None], SUN_ZENITH, 0, WEI_2020)
    return Look(optics, above_surface(rrs, WEI_2020), SUN_ZENITH)


def experiment(sensor: str, bottom: str, pairs: int) -> tuple[FloatArray, list[Look]]:
    """The true depths, and two dates of spectra over them."""
    rng, optics = np.random.default_rng(0), narrow_bands(BANDS[sensor])
    depth, albedo = (np.repeat(each, pairs) for each in np.meshgrid(DEPTHS, ALBEDOS[bottom]))
    floor = np.outer(albedo, optics.bottom(bottom))
    return depth, [simulate(rng, optics, floor, depth) for _ in range(2)]


def main(pairs: int) -> None:
    rows = []
    for cell, (sensor, bottom) in enumerate((s, b) for s in BANDS for b in ALBEDOS):
        depth, looks = experiment(sensor, bottom, pairs)
        for dates, (method, paper) in enumerate(PAPER.items(), start=1):
            error = invert(pose(looks[:dates])).depth - depth
            percent = 100 * error / depth
            ours = (np.median(np.abs(percent)), np.median(percent), np.sqrt(np.mean(error**2)))
            row = {"method": method, "sensor": sensor, "bottom": bottom}
            for name, value, printed in zip(("|e| %", "e %", "RMSD m"), ours, paper, strict=True):
                row |= {name: f"{value:.1f} ({printed[cell]})"}
            row["within 10"] = "yes" if ours[0] <= paper[0][cell] + 10 else "no"
            # A control: how much of the error comes from taking every bottom for sand.
            informed = invert(pose(looks[:dates], bottom)).depth
            row["|e| % given the bottom"] = f"{100 * np.median(np.abs(informed / depth - 1)):.1f}"
            rows.append(row)
    print(f"Depth errors on {len(depth)} simulated pairs a cell; the paper's are in brackets")
    print(pd.DataFrame(rows).sort_values("method", kind="stable").to_string(index=False))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 400)
