"""What each network minimises. Depth targets have two columns: the aim, and the truth."""

from torch import Tensor
from torch.nn import functional

from nntoab.networks.model import MOST_LOG_SPREAD


def cross_entropy(output: Tensor, shallow: Tensor) -> Tensor:
    return functional.binary_cross_entropy_with_logits(output[:, 0], shallow)


def squared_error(output: Tensor, targets: Tensor) -> Tensor:
    return functional.mse_loss(output[:, 0], targets[:, 0])


def likelihood(output: Tensor, targets: Tensor) -> Tensor:
    """Gaussian, weighted by the spread so that hard samples still count (Seitzer et al. 2022)."""
    mean, log_spread = output[:, 0], output[:, 1].clamp(-MOST_LOG_SPREAD, MOST_LOG_SPREAD)
    spread = log_spread.exp()
    of_mean = 0.5 * ((mean - targets[:, 0]) / spread.detach()) ** 2
    of_spread = log_spread + 0.5 * ((mean.detach() - targets[:, 1]) / spread) ** 2
    weighted = ((of_mean + of_spread) * spread.detach()).mean()
    # The weights steer the gradient. The value stays the likelihood, which early stopping needs.
    return weighted + (of_spread.mean() - weighted).detach()
