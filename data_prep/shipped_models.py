"""Train the shipped models from their configs, and write each one's model card.

    python data_prep/shipped_models.py [--cards-only] [NAME...]

A model takes about five minutes on one core.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

import nntoab
from nntoab.core.package import shipped_folder
from nntoab.evaluation.scores import score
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

Maps the depth of clear, shallow seas from {instrument} images with no soundings.
Not for navigation.
`configs/{name}.yaml` makes it, and `data_prep/shipped_models.py` this card.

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

## Scores

These are on simulated spectra that it was not trained on. [The model's page](../docs/model.md) has
the scores at real sites.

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
_MORE = {
    "rayleigh": "",
    "surface": "- Over-corrected products come out too deep, by metres. Prefer Level-1.\n",
}


def model_card(name: str, model: Model) -> str:
    (stage,) = model.info.trained_on
    world, level = World(**stage["world"]), model.info.level
    test = simulate_samples(model.sensor, level, _TEST_SAMPLES, world, _TEST_SEED)
    estimate = model.estimate(test.spectra)
    assert estimate.uncertainty is not None
    rows = []
    for low, high in _DEPTH_BANDS:
        band = test.shallow & (test.depth >= low) & (test.depth < high)
        scores, mapped = (
            score(estimate.depth[band], test.depth[band]),
            band & np.isfinite(estimate.depth),
        )
        width = estimate.uncertainty[mapped]
        held = np.mean(np.abs(estimate.depth - test.depth)[mapped] <= width)
        rows.append(
            f"| {low} to {high} | {scores['coverage']:.0%} | {scores['rmse']:.2f} | "
            f"{scores['bias']:+.2f} | {held:.0%} | {np.median(width):.1f} |"
        )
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
