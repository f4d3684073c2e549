"""Chooses how to invert a truncation whose parameters and bounds are the same in every row."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from core.distributions.composites.mixture import Mixture
from core.distributions.composites.tail_precision import require_reliable_tail
from core.distributions.composites.tails import (
    LOG_TINY,
    ROUNDING,
    TOLERANCE,
    clip_to_support,
    typed_support,
)
from core.distributions.composites.truncation.cdf_ratio import CdfRatio
from core.distributions.composites.truncation.far_tail import far_tail
from core.distributions.composites.truncation.tabulated import (
    listed_counts,
    listed_values,
    tabulated_density,
)
from core.distributions.continuous.normal import Normal
from core.distributions.formulas.quantile import Quantile
from core.distributions.scalar import Scalar
from core.domains import require
from core.errors import PrecisionError, RefusedError
from core.maths.exponentials import exp, log

_LEVELS = np.array([0.001, 0.1, 0.5, 0.9, 0.999])


def truncate(law: Scalar, low: Any, high: Any) -> Scalar:
    """The truncated law, by the first method that applies. `CdfRatio` is the general one."""
    if truncate_again := getattr(law, "truncate_again", None):
        narrower: Scalar = truncate_again(low, high)
        return narrower
    if isinstance(law, Mixture):
        return _truncate_mixture(law, low, high)
    ratio = _ratio(law, low, high)
    if (ratio.low, ratio.high) == typed_support(law):
        return law
    if restricted := _restricted(law, ratio):
        return restricted
    imprecise = ratio.rounding[0] > TOLERANCE
    if imprecise and (values := listed_values(law, ratio.low, ratio.high)):
        return values
    ratio.require_mass()
    if not isinstance(law, Normal) and (far := far_tail(ratio)):
        return far
    # The density of a quantile formula is a search at every point, and no more precise than it.
    smooth = law.has_pdf and not law.discrete and not isinstance(law, Quantile)
    if smooth and ratio.low < ratio.high:
        with contextlib.suppress(RefusedError):
            if table := tabulated_density(law, ratio):
                return table
    if imprecise and (counts := listed_counts(law, ratio.low, ratio.high)):
        return counts
    ratio.require_precision()
    return ratio


def _truncate_mixture(mixture: Mixture, low: Any, high: Any) -> Scalar:
    parts, log_shares = zip(*_flattened(mixture, 0.0), strict=True)
    ratios = [_ratio(part, low, high) for part in parts]
    log_weights = np.add(log_shares, [_log_mass(ratio) for ratio in ratios])
    # A density cut to one point weighs nothing beside any real mass.
    points = np.array([not ratio.discrete and ratio.low == ratio.high for ratio in ratios])
    if (log_weights[~points] > -np.inf).any():
        log_weights[points] = -np.inf
    if log_weights.max() == -np.inf:
        ratios[0].require_mass()
    for part, log_share in zip(parts, log_shares, strict=True):
        rebuilt = hasattr(part, "restricted") and part.has_pdf
        if not rebuilt:
            require_reliable_tail(part, low, high, log_weights.max() - log_share)
    weights = exp(log_weights - log_weights.max())
    require(
        -ROUNDING * log_weights.max() * np.sort(np.append(weights, 0.0))[-2] <= 4 * TOLERANCE,
        "the interval is so far from the components that share it that rounding blurs their "
        "weights; truncate each one, and mix those",
        error=PrecisionError,
    )
    kept = [truncate(parts[index], low, high) for index in np.flatnonzero(weights)]
    if len(kept) == 1:
        return kept[0]
    return Mixture(components=kept, weights=weights[weights > 0].tolist(), method="inverse")


def _ratio(law: Scalar, low: Any, high: Any) -> CdfRatio:
    low, high = clip_to_support(law, low, high)
    return CdfRatio(distribution=law, low=low.item(), high=high.item())


def _restricted(law: Scalar, ratio: CdfRatio) -> Scalar | None:
    """A formula's law, rebuilt between the bounds, since its table ends at about 1e-290."""
    restrict = getattr(law, "restricted", None)
    has_room = ratio.low <= ratio.high if law.kind == "integer" else ratio.low < ratio.high
    return restrict(ratio.low, ratio.high) if restrict and has_room else None


def _log_mass(ratio: CdfRatio) -> float:
    """From the tails where they are precise, and else from how truncation scales the density."""
    law, log_mass = ratio.distribution, float(ratio.log_mass[0])
    if ratio.low > ratio.high:
        return -math.inf
    cancels = ratio.rounding[0] > TOLERANCE and log_mass > LOG_TINY
    if law.has_pdf and (cancels or (log_mass < LOG_TINY and hasattr(law, "restricted"))):
        with contextlib.suppress(RefusedError):
            part = truncate(law, ratio.low, ratio.high)
            inner = part.quantile(_LEVELS, 1.0 - _LEVELS)
            densities = part.logpdf(inner)
            lowest = np.argmin(densities, keepdims=True)  # and so not at a pole
            return float(law.logpdf(inner[lowest])[0] - densities[lowest][0])
    return log_mass


def _flattened(law: Scalar, log_share: float) -> Iterator[tuple[Scalar, float]]:
    if isinstance(inner := getattr(law, "law", None), Mixture):  # a truncated mixture
        law = inner
    if isinstance(law, Mixture):
        for part, share in zip(law.parts, law.shares, strict=True):
            yield from _flattened(part, log_share + log(share))
    else:
        yield law, log_share
