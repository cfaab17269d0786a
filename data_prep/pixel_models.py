"""Train the shipped pixel models from their configs, and write each one's model card.

    python data_prep/pixel_models.py [--cards-only] [NAME...]

A model takes about five minutes on one core.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from model_cards import scores_by_depth

import nntoab
from nntoab.core.package import shipped_folder
from nntoab.networks.inference import estimator_for
from nntoab.networks.model import Model
from nntoab.networks.model_file import load_model, save_model
from nntoab.simulation.spectra import World, simulate_samples

NAMES = ("oli-rayleigh", "oli-surface", "msi-rayleigh", "msi-surface")
_TEST_SAMPLES, _TEST_SEED = 100_000, 12_345
_DEPTH_BANDS = ((0, 2), (2, 5), (5, 10), (10, 15), (15, 20), (20, 30))
_LEVELS = {
    "rayleigh": "Rayleigh-corrected reflectance, which `predict` makes from a Level-1 scene",
    "surface": "surface reflectance, such as a Level-2 product",
}
_CARD = """\
# Model card: {name}

A pixel model: it maps the depth of clear, shallow seas from {instrument} images, one pixel at a time.
The default is [the scene model](scene.md). Not for navigation.
`configs/{name}.yaml` makes it, and `data_prep/pixel_models.py` this card.

## Inputs and outputs

- Bands {bands}, as {level}.
- For each pixel: its local mean, the deep water near it, the noise there and the sun's zenith.
- A {classifier} classifier says whether the bottom shows. A {depth} network gives depth
  below the water level at the image, and its spread.

## Training

{samples:,} simulated spectra, and no real image or depth.

| Quantity | Range |
|---|---|
| Depth | 0.1 to {max_depth:g} m; {deep_share:.0%} of the samples have no floor |
| Chlorophyll | median {chlorophyll:g} mg/m3; {turbid_share:.0%} of the seas are turbid, and plumes are added |
| Bottom | mixes of seven measured classes, with random brightness and colour |
| Aerosol thickness at 550 nm | 0.01 to 0.7, median {aerosol:g}; maritime, continental, desert and smoke |
| Sun and view zenith | 12 to 70 and 0 to 10 degrees |
| Glint and noise | up to 0.08, and a median of {noise:g} |
| Scenes with no deep water | {enclosed_share:.0%} of the samples with a floor |

Two biases are built in. A floor fades as if it lay 1.05 times as deep, with 10 % of scatter. And the
depth network aims 40 % of the way from the truth to what a network with no deep water would say.

## Scores

{sites}

The table is of simulated spectra that it was not trained on.

| Depth, m | Mapped | RMSE, m | Bias, m | In the 95 % interval | Median half-width, m |
|---|---|---|---|---|---|
{rows}

"Mapped" is a share of the floors that show. Of the water with no floor, {false:.1%} is given a depth.

## Where it fails

- Turbid water can pass for a floor a metre or two down. The interval widens, but not always enough.
- Dark floors deeper than about 10 m are often called deep.
- Floors deeper than about 25 m come out too shallow.
- Surf, the edges of clouds and strong swell under glint can be given a depth.
{more}"""
_SITES = {
    "msi-rayleigh": "These weights were themselves scored at Lizard Island, and on open ocean at Palau.",
    "msi-surface": "These weights were themselves scored at Fiji.",
}
_NO_SITE = "These weights were never scored on real depths: no site at hand has all their bands."
_MORE = {
    "rayleigh": "",
    "surface": "- Over-corrected products come out too deep, by metres. Prefer Level-1.\n",
}


def model_card(name: str, model: Model) -> str:
    (stage,) = model.info.trained_on
    world, level = World(**stage["world"]), model.info.level
    test = simulate_samples(model.sensor, level, _TEST_SAMPLES, world, _TEST_SEED)
    estimate = estimator_for(model)(test.spectra)
    rows = [f"| {' | '.join(cells)} |" for cells in scores_by_depth(test, estimate, _DEPTH_BANDS)]
    return _CARD.format(
        name=name,
        instrument=model.sensor.instrument,
        bands=", ".join(model.info.bands),
        level=_LEVELS[level],
        classifier="-".join(map(str, model.classifier.sizes)),
        depth="-".join(map(str, model.depth.sizes)),
        samples=stage["shallow"] + stage["deep"],
        rows="\n".join(rows),
        false=np.isfinite(estimate.depth[np.isnan(test.depth)]).mean(),
        sites=_SITES.get(name, _NO_SITE),
        more=_MORE[level],
        **world.model_dump(),
    )


if __name__ == "__main__":
    for each in [word for word in sys.argv[1:] if word != "--cards-only"] or NAMES:
        path = shipped_folder("checkpoints") / f"{each}.safetensors"
        if "--cards-only" not in sys.argv:
            with tempfile.TemporaryDirectory() as folder:
                save_model(load_model(nntoab.train(each, Path(folder)).model), path)
        path.with_suffix(".md").write_text(model_card(each, load_model(path)), encoding="utf-8")
