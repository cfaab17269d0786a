"""Telling inputs like those of training from inputs that a network can only guess at."""

from dataclasses import dataclass, replace

import numpy as np

from nntoab.core.arrays import FloatArray

_CLUSTERS = 4
MOST_SAMPLES = 20_000
_LEAST_SAMPLES = 1000
# Added to each standardised feature's variance, so that no direction is razor thin.
_SLACK = 0.02
# The limit is the distance that this share of the samples stay within.
_FAMILIAR_SHARE = 0.999


@dataclass(frozen=True)
class Familiarity:
    """Gaussian clusters of the training inputs. Familiar inputs are near at least one of them."""

    # Features by (clusters x features), and its offset: together they whiten for each cluster.
    whitening: FloatArray
    offset: FloatArray

    def __post_init__(self) -> None:
        features, outputs = self.whitening.shape
        if outputs % features or self.offset.shape != (outputs,):
            raise ValueError("its clusters do not fit together")

    def distance(self, inputs: FloatArray) -> FloatArray:
        """Mahalanobis distance to the nearest cluster, scaled so that the limit is at one."""
        white = inputs @ self.whitening
        white += self.offset
        white = white.reshape(len(inputs), len(self.offset) // inputs.shape[1], inputs.shape[1])
        return np.sqrt(np.einsum("pcf,pcf->pc", white, white).min(axis=1))

    def stretched(self, factor: float) -> "Familiarity":
        return replace(self, whitening=self.whitening / factor, offset=self.offset / factor)

    def widened_to(self, inputs: FloatArray) -> "Familiarity":
        """With room for further inputs that a model has since learnt from."""
        return self.stretched(max(1.0, 1.1 * float(np.quantile(self.distance(inputs), 0.98))))


def fit_familiarity(inputs: FloatArray, seed: int) -> Familiarity | None:
    """None if the inputs are too few to say what is usual."""
    if len(inputs) < _LEAST_SAMPLES:
        return None
    from sklearn.mixture import GaussianMixture

    rng = np.random.default_rng(seed)
    sample = inputs[rng.permutation(len(inputs))[:MOST_SAMPLES]].astype(float)
    slack = _SLACK * sample.var(axis=0).mean()
    mixture = GaussianMixture(_CLUSTERS, reg_covar=slack, tol=0.01, random_state=seed).fit(sample)
    factors = mixture.precisions_cholesky_
    offset = -np.einsum("cf,cfg->cg", mixture.means_, factors).ravel()
    fitted = Familiarity(np.hstack(factors).astype(np.float32), offset.astype(np.float32))
    return fitted.stretched(float(np.quantile(fitted.distance(sample), _FAMILIAR_SHARE)))
