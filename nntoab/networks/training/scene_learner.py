"""Training the encoder and both MLPs together on simulated patches."""

import math
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from nntoab.networks.encoder import Encoder, pixel_features
from nntoab.networks.model import MOST_LOG_SPREAD, SceneOutput
from nntoab.networks.training.config import PretrainScenes
from nntoab.networks.training.fitting import Learner
from nntoab.networks.training.muon import Muon
from nntoab.networks.training.scene_data import Batch, Batches, PatchSupply
from nntoab.networks.training.teacher import distilled_target
from nntoab.scenes.scene import Cover
from nntoab.simulation.scenes.canvas import PATCH

# `least_depth` is this quantile of the depth to which a pixel is known to be clear.
_LEAST_QUANTILE = 0.05
# A floor of just the water's colour shows at no depth, but is rare. Water counts as clear to at
# least this share of the depth at which sand shows.
_SHARE_OF_SAND = 0.5
# A hidden floor that the classifier takes for a visible one counts this much in the depth's loss,
# so that the spread allows for such mistakes.
_MISTAKEN_WEIGHT = 0.5
_DEEPEST_TARGET_M = 45.0
_LOG_DEVIATIONS_PER_SCALE = math.log(2) / 2
_WARM_UP_SHARE, _DECAY_SHARE = 0.02, 0.6
_VALIDATION_PATCHES = 512


class SceneLearner(Learner):
    def __init__(
        self, encoder: Encoder, classifier: nn.Sequential, depth: nn.Sequential,
        settings: PretrainScenes, supply: PatchSupply,
    ) -> None:  # fmt: skip
        super().__init__()
        self.encoder, self.classifier, self.depth = encoder, classifier, depth
        encoder.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
        self._settings, self._supply = settings, supply
        self._validation: Batches | None = None

    def forward(self, batch: Batch) -> tuple[Tensor, Tensor]:
        """Both MLPs' outputs at the labelled pixels."""
        context = context_at_pixels(self.encoder, batch)
        pixel = pixel_features(
            batch["local"].transpose(1, 2),
            batch["deep"][..., None].expand(-1, -1, context.shape[2]),
            batch["has_colour"][..., None],
        )
        inputs = torch.cat([pixel, context], dim=1).transpose(1, 2).flatten(0, 1)
        return self.classifier(inputs).float(), self.depth(inputs).float()

    def loss(self, batch: Batch) -> Tensor:
        classes, depths = self(batch)
        losses = scene_losses(classes, depths, batch, self._settings.distillation)
        return torch.stack(list(losses.values())).sum()

    def train_dataloader(self) -> Batches:
        return self._supply.epoch(self.current_epoch, self._settings.batch_size)

    def val_dataloader(self) -> Batches:
        if self._validation is None:
            count = min(_VALIDATION_PATCHES, self._settings.patches // 4)
            self._validation = self._supply.validation(count, self._settings.batch_size)
        return self._validation

    def configure_optimizers(self) -> Any:
        settings = self._settings
        optimiser = Muon(self.parameters(), settings.learning_rate)
        seen = sum(min(epoch + 1, settings.replay) for epoch in range(settings.epochs))
        steps = seen * settings.patches / settings.batch_size

        def share_of_rate(step: int) -> float:
            done = (step + 1) / steps
            return max(min(done / _WARM_UP_SHARE, 1, (1 - done) / _DECAY_SHARE), 0)

        schedule = torch.optim.lr_scheduler.LambdaLR(optimiser, share_of_rate)
        return [optimiser], [{"scheduler": schedule, "interval": "step"}]


def context_at_pixels(encoder: Encoder, batch: Batch) -> Tensor:
    """Patches by channels by labelled pixels."""
    deep, noise = batch["deep"][..., None, None], batch["noise"][:, None, None, None]
    context = encoder(batch["reflectance"], batch["cover"][:, None], deep, noise, batch["scene"])
    # The same interpolation as `encoder.doubled`, at these pixels alone.
    where = (batch["place"].flip(-1)[:, None] + 0.5) / (PATCH / 2) - 1
    picked = functional.grid_sample(
        context.float(), where, padding_mode="border", align_corners=False
    )
    return picked[:, :, 0]


def scene_losses(
    classes: Tensor, depths: Tensor, batch: Batch, distillation: float
) -> dict[str, Tensor]:
    cover, depth, floor_shows_to, sand_shows_to = (
        batch[name].flatten() for name in ("true_cover", "depth", "floor_shows_to", "sand_shows_to")
    )
    water, depth = cover == int(Cover.WATER), depth.clamp(0, _DEEPEST_TARGET_M)
    shows = (water & (depth < floor_shows_to)).float()
    believed = classes[:, SceneOutput.SHALLOW].detach().sigmoid()
    kind = (cover == int(Cover.LAND)) + 2 * (cover == int(Cover.CLOUD))

    # Laplace, weighted by the root of its scale so that hard pixels count (Seitzer et al. 2022).
    log_scale = depths[:, 1].clamp(-MOST_LOG_SPREAD, MOST_LOG_SPREAD) - _LOG_DEVIATIONS_PER_SCALE
    error = (depths[:, 0] - depth.log1p()).abs().detach()
    # The depth follows its target, while the spread answers for the error from the truth.
    target = distilled_target(depth.view_as(batch["depth"]), batch, distillation).flatten()
    miss = (depths[:, 0] - target).abs()
    laplace = (error + miss - miss.detach()) * (-log_scale).exp() + log_scale
    weight = torch.maximum(shows, _MISTAKEN_WEIGHT * believed) * water
    balanced = (weight * laplace * 3 * (log_scale.detach() / 2).exp()).mean()

    # A floor may lie just past where it would show, whatever the simulator's floors usually do.
    clear_to = torch.maximum(floor_shows_to, _SHARE_OF_SAND * sand_shows_to)
    short = torch.minimum(depth, clear_to).log1p() - classes[:, SceneOutput.LEAST_DEPTH]
    pinball = torch.maximum(_LEAST_QUANTILE * short, (_LEAST_QUANTILE - 1) * short)
    clarity = (classes[:, SceneOutput.VISIBLE_DEPTH] - sand_shows_to.log1p()).abs()
    return {
        # The weights steer the gradient. The value stays the likelihood, which can be compared.
        "depth": balanced + ((weight * laplace).mean() - balanced).detach(),
        "shallow": 2
        * functional.binary_cross_entropy_with_logits(classes[:, SceneOutput.SHALLOW], shows),
        "cover": functional.cross_entropy(classes[:, SceneOutput.WATER :], kind),
        "least depth": 4 * (pinball * water * (1.1 - believed)).mean(),
        "visible depth": 0.5 * (clarity * water).mean(),
    }
