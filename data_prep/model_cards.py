"""The scores that model cards give."""

from collections.abc import Iterable

import numpy as np

from nntoab.evaluation.scores import score
from nntoab.matchup.samples import Samples
from nntoab.scenes.estimate import Estimate


def scores_by_depth(
    test: Samples, estimate: Estimate, ranges: Iterable[tuple[int, int]]
) -> list[tuple[str, ...]]:
    """For the floors that show: range, share mapped, RMSE, bias, share held and half-width."""
    assert estimate.uncertainty is not None
    rows: list[tuple[str, ...]] = []
    for low, high in ranges:
        inside = test.shallow & (test.depth >= low) & (test.depth < high)
        scores = score(estimate.depth[inside], test.depth[inside])
        mapped = inside & np.isfinite(estimate.depth)
        width = estimate.uncertainty[mapped]
        held = np.mean(np.abs(estimate.depth - test.depth)[mapped] <= width)
        errors = f"{scores['rmse']:.2f}", f"{scores['bias']:+.2f}"
        interval = f"{held:.0%}", f"{np.median(width):.1f}"
        rows.append((f"{low} to {high}", f"{scores['coverage']:.0%}", *errors, *interval))
    return rows
