"""A law on the whole numbers, given by its mass function, normalised or not."""

import dataclasses
import math
from dataclasses import field

import numpy as np

from core.arrays import FloatArray, IntArray, Real
from core.distributions.formulas.by_formula import ByFormula
from core.distributions.formulas.rejection import Rejection, choose_bound, require_proposal
from core.distributions.scalar import Scalar, Values
from core.errors import InvalidLawError, RefusedError
from core.intervals.maximum import Maximum
from core.intervals.pmf_terms import MAX_FLOAT_COUNT, PmfTerms
from core.maths.density_table import DensityTable
from core.maths.exponentials import exp, log
from core.maths.weights import WeightTable
from core.sampler import SHARED
from core.sources.draws import Draws

_HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
_SHARES = np.arange(65) / 64
_FAR = np.floor(np.ldexp(np.array([[1.0], [1.25], [1.5], [1.75]]), np.arange(62))).ravel()


class PmfTable:
    """The terms in order. A smooth range is one entry, which is inverted through its integral."""

    def __init__(self, terms: PmfTerms) -> None:
        self.terms, formula = terms, terms.formula
        kept = terms.logs > -np.inf
        counts, logs, smooth_ranges = terms.counts[kept], terms.logs[kept], terms.smooth_ranges
        self._integral = None
        if len(smooth_ranges):
            # The first and last terms stand for half a step outside the support too.
            beyond = dataclasses.replace(formula, low=formula.low - 1, high=formula.high + 1)
            edges = smooth_ranges - 0.5
            self._integral = integral = DensityTable(beyond.with_work_limit("pmf"), edges)
            self._below, self._above = integral.cdf(edges), integral.sf(edges)
            lower = self._below[:, 1] < self._above[:, 0]
            self._shares = np.where(lower, np.diff(self._below).T, -np.diff(self._above).T)[0]
            counts = np.r_[counts, smooth_ranges[:, 0].astype(np.int64)]
            logs = np.r_[logs, integral.log_mass + log(np.maximum(self._shares, 0.0))]
        if not logs.size:
            raise InvalidLawError(
                f"the pmf has no mass: it is 0 from {formula.low:g} to {formula.high:g}"
            )
        order = np.argsort(counts, kind="stable")
        self._firsts, self._span = counts[order], order - np.count_nonzero(kept)
        weights = exp(logs[order] - logs.max())
        self._weights = WeightTable(weights)
        total = math.fsum(weights)
        self.log_mass: float = logs.max() + log(total)

    def draw(self, u: FloatArray) -> IntArray:
        """`quantile` for uniforms, which it may overwrite."""
        if self._integral is None:
            counts: IntArray = self._weights.overwrite(u, self._firsts)
            return counts
        return self.quantile(u, 1.0 - u)

    def quantile(self, p: FloatArray, q: FloatArray) -> IntArray:
        """The least k with cdf(k) >= p."""
        entries = self._weights.quantile(p, q)
        counts = self._firsts[entries]
        rows = np.flatnonzero(self._span[entries] >= 0)
        if self._integral is None or not rows.size:
            return counts
        entries, p, q = entries[rows], p[rows], q[rows]
        span = self._span[entries]
        scale = exp(self.log_mass - self._integral.log_mass)
        before = np.where(entries > 0, self._weights.cdf[entries - 1], 0.0)
        lower = self._below[span, 0] + (p - before) * scale
        upper = self._above[span, 1] + (q - self._weights.sf[entries]) * scale
        lower, upper = np.where(p <= q, [lower, 1 - lower], [1 - upper, upper]).clip(0.0, 1.0)
        starts, stops = self.terms.smooth_ranges[span].T
        x = np.ceil(self._integral.quantile(lower, upper) - 0.5).clip(starts, stops)
        # Above 2^53 doubles skip whole numbers, so the bits of p choose among those skipped.
        skipped = np.maximum(np.spacing(np.abs(x)), 1.0).astype(np.uint64)
        offsets = (np.minimum(p, q).view(np.uint64) * _HASH_MULTIPLIER >> np.uint64(40)) % skipped
        counts[rows] = np.minimum(
            x.astype(np.int64) + offsets.view(np.int64), stops.astype(np.int64) - 1
        )
        return counts

    def tails(self, x: Values) -> tuple[FloatArray, FloatArray]:
        """P(X <= x) and P(X > x)."""
        k = np.floor(np.clip(x.astype(np.float64), -MAX_FLOAT_COUNT, MAX_FLOAT_COUNT))
        entries = np.searchsorted(self._firsts, k.astype(np.int64), "right") - 1
        lower = np.where(entries >= 0, self._weights.cdf[entries], 0.0)
        upper = np.where(entries >= 0, self._weights.sf[entries], 1.0)
        rows = np.flatnonzero((entries >= 0) & (self._span[entries] >= 0))
        if self._integral is not None and rows.size:
            entries = entries[rows]
            span, scale = self._span[entries], exp(self._integral.log_mass - self.log_mass)
            edge = np.minimum(k[rows] + 1, self.terms.smooth_ranges[span, 1]) - 0.5
            before = np.where(entries > 0, self._weights.cdf[entries - 1], 0.0)
            lower[rows] = before + (self._integral.cdf(edge) - self._below[span, 0]) * scale
            upper[rows] += (self._integral.sf(edge) - self._above[span, 1]) * scale
        return np.clip(lower, 0.0, 1.0), np.clip(upper, 0.0, 1.0)

    def log_term(self, x: Values) -> FloatArray:
        """The formula's logarithm at whole numbers, and -inf elsewhere."""
        k = x.astype(np.float64)
        logs = self.terms.formula(np.where((k == np.floor(k)) & (np.abs(k) < 2.0**63), k, np.nan))
        return np.where(logs < np.inf, logs, -np.inf)


class Pmf(ByFormula):
    """The formula over its sum. The cdf and quantile are good to 1e-10 in probability."""

    table: PmfTable = field(metadata=SHARED)

    def sample(self, draws: Draws) -> Values:
        return self.draw(draws) if self.algorithm else self.table.draw(draws.uniform())

    def restricted(self, low: float, high: float) -> "Pmf":
        """The law given low <= k <= high, solved afresh, so exact however far out that is."""
        formula = self.table.terms.formula
        top = formula.high if high >= MAX_FLOAT_COUNT else min(float(high), formula.high)
        formula = dataclasses.replace(formula, low=max(float(low), formula.low), high=top)
        return Pmf(table=PmfTable(PmfTerms(formula)))

    def with_far_tails(self) -> "Pmf":
        """The same law, with the tails that no draw reaches, if they can be summed."""
        terms = self.table.terms
        if len(terms.counts) > terms.formula.high - terms.formula.low:
            return self
        try:
            return Pmf(table=PmfTable(PmfTerms(terms.formula, far=True)))
        except RefusedError:
            return self

    kind = "integer"

    @property
    def support(self) -> tuple[Real, Real]:
        formula = self.table.terms.formula
        return int(formula.low), int(formula.high) if formula.high <= MAX_FLOAT_COUNT else math.inf

    @property
    def cost(self) -> float:
        return 40.0 if len(self.table.terms.smooth_ranges) and not self.algorithm else super().cost

    def logpdf(self, x: Values) -> FloatArray:
        return self.table.log_term(x) - self.table.log_mass

    def cdf(self, x: Values) -> FloatArray:
        return self.table.tails(x)[0]

    def sf(self, x: Values) -> FloatArray:
        return self.table.tails(x)[1]

    def quantile(self, p: FloatArray, q: FloatArray) -> Values:
        return self.table.quantile(p, q)


def rejection_for(table: PmfTable, proposal: Scalar, bound: float | None) -> Rejection:
    """The ratio is evaluated at each listed term, along each smooth range, and far in the tail."""
    require_proposal(proposal, discrete=True)
    terms, formula = table.terms, table.terms.formula
    along = np.floor(
        terms.smooth_ranges[:, :1] + (np.diff(terms.smooth_ranges) - 1) * _SHARES
    ).ravel()
    ends = np.array(proposal.support, float)[:, None] + [-1, 0, 1]
    others = np.r_[along, _FAR, -_FAR, formula.high, ends.ravel()]
    k = np.r_[terms.counts, others[np.abs(others) <= MAX_FLOAT_COUNT].astype(np.int64)]
    heights = table.log_term(k)
    k, heights = k[heights > -np.inf], heights[heights > -np.inf]
    points = k if proposal.kind == "integer" else k.astype(np.float64)
    ratios = heights - proposal.logpdf(points) - 4e-15 * np.abs(heights - heights.max())
    ratios[(ratios == np.inf) & (heights < heights.max() - 700)] = -np.inf
    value, place = float(ratios.max()), float(k[ratios.argmax()])
    extreme = (np.abs(k) > 1e15) | (heights < heights.max() - 1e7)
    rising = formula.high == math.inf and value > ratios[~extreme].max(initial=value - 1) + 0.01
    margin = 0.002 if len(terms.smooth_ranges) and bound is None else 1e-12
    peak = Maximum(value, place, math.inf if rising else value + margin, place)
    return Rejection(
        log_target=table.log_term,
        target_work=formula.work + 10.0,
        log_mass=table.log_mass,
        proposal=proposal,
        log_bound=choose_bound(peak, bound, table.log_mass, formula.format_point),
        whole=True,
    )
