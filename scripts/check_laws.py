"""Check 10^8 values of each named family's default method against SciPy.

    python -m scripts.check_laws [--n 1e8] [TYPE ...]

Bins come from a pilot sample under another seed, and their probabilities from SciPy. The body gets
a chi-squared test on about 200 bins. Each tail gets an exact binomial test beyond each of its
edges, from 1 value in 1,000 out to the pilot's extreme, with Bonferroni's correction.
"""

import argparse
import sys
from types import SimpleNamespace

import numpy as np
from scipy import integrate, special, stats

from schemas.spec import specs_in
from service.allocator import keep_freed_memory
from tests.cases import Case, all_cases
from tests.direct import of, prepare, sample
from tests.laws import ALPHA

FOLDERS = ("schemas.distributions.continuous", "schemas.distributions.discrete")
BODY = np.arange(1, 200) / 200
TAIL = np.array([0, 1e-6, 1e-5, 1e-4, 1e-3])
PILOT_ROWS = 10**7


def stable_cdf(x, alpha=1.5, beta=0.5):
    """SciPy's own loses the far tails, so invert the characteristic function, or use its series."""
    skew = beta * np.tan(np.pi * alpha / 2)
    if abs(x) < 20:

        def integrand(t):
            return np.exp(-(t**alpha)) * np.sin(skew * t**alpha - t * x) / t

        return 0.5 - integrate.quad(integrand, 0, 12, epsabs=1e-12, limit=500)[0] / np.pi
    k, angle = np.arange(1, 13), np.pi * alpha / 2 + np.arctan(skew * np.sign(x))
    sizes = special.gamma(alpha * k) / special.factorial(k) * np.sin(k * angle) / np.pi
    tail = -np.sum(sizes * (-np.hypot(1, skew) / abs(x) ** alpha) ** k)
    return tail if x < 0 else 1 - tail


_WEIGHTS = np.arange(1, 1001) ** 2 / (np.arange(1, 1001) ** 2).sum()
# The families whose cases in the test suite have no cdf for an oracle.
OTHER_CASES = [
    Case(of("permutation", size=10**15), stats.randint(0, 10**15)),  # all but independent
    Case(of("stable", alpha=1.5, beta=0.5), SimpleNamespace(cdf=np.vectorize(stable_cdf))),
    Case(
        of("hyperexponential", rates=[1, 10], weights=[0.3, 0.7]),
        SimpleNamespace(cdf=lambda x: 0.3 * stats.expon.cdf(x) + 0.7 * stats.expon.cdf(10 * x)),
    ),
    Case(
        of("categorical", weights=_WEIGHTS.tolist()),
        stats.rv_discrete(values=(range(1000), _WEIGHTS)),
    ),
    Case(of("empirical", values=list(range(1000))), stats.randint(0, 1000)),
    Case(of("constant", value=3), stats.randint(3, 4)),
]


def named_families():
    specs = specs_in("distribution")
    return {tag: spec for tag, spec in specs.items() if spec.__module__.startswith(FOLDERS)}


def cases_of(tag):
    default = named_families()[tag].choices("method")[0]
    return [
        case
        for case in all_cases() + OTHER_CASES
        if case.law and case.section == "distribution" and case.source == "philox"
        if case.spec["type"] == tag and case.spec.get("method", default) == default
    ]


def counts_up_to(edges, distribution, n):
    """How many of n values are at or below each edge. Sorting is the fastest way to bin them."""
    _, plan = prepare(distribution=distribution, n=n, seed=2)
    counts = np.zeros(len(edges), np.int64)
    for rows in plan.chunks():
        counts += np.sort(plan.draw(rows)[0]).searchsorted(edges, "right")
    return counts


def body_p_value(counts, cdf, n):
    _, distinct = np.unique(cdf, return_index=True)
    observed, expected = np.diff([0, *counts[distinct], n]), n * np.diff([0, *cdf[distinct], 1])
    if observed[expected == 0].any():
        return 0.0
    observed, expected = observed[expected > 0], expected[expected > 0]
    return stats.chisquare(observed, expected).pvalue if len(observed) > 1 else 1.0


def tail_p_value(counts, probabilities, n):
    below, above = (
        stats.binom.cdf(counts, n, probabilities),
        stats.binom.sf(counts - 1, n, probabilities),
    )
    return min(1.0, 2 * len(counts) * np.minimum(below, above).min())


def p_values(case, n):
    """For the body, the lower tail and the upper tail."""
    pilot = np.sort(sample(case.spec, min(n, PILOT_ROWS), seed=1))
    edges = pilot[(np.r_[BODY, TAIL, 1 - TAIL] * (len(pilot) - 1)).astype(np.int64)]
    counts, cdf = counts_up_to(edges, case.spec, n), np.clip(case.law.cdf(edges), 0, 1)
    body, lower, upper = np.split(np.arange(len(edges)), [len(BODY), len(BODY) + len(TAIL)])
    return (
        body_p_value(counts[body], cdf[body], n),
        tail_p_value(counts[lower], cdf[lower], n),
        tail_p_value(n - counts[upper], 1 - cdf[upper], n),
    )


def label(spec):
    words = (
        f"{len(value):,} {name}" if isinstance(value, list) else f"{name}={value:g}"
        for name, value in spec.items()
        if not isinstance(value, str)
    )
    return f"{spec['type']}({', '.join(words)})"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("types", nargs="*", metavar="TYPE", help="default: every named family")
    parser.add_argument("--n", type=float, default=1e8, help="values a case")
    arguments = parser.parse_args()
    if unknown := set(arguments.types) - named_families().keys():
        parser.error(f"not a named family: {', '.join(sorted(unknown))}")
    keep_freed_memory()

    print("| Case | Body, p | Lower tail, p | Upper tail, p |\n|---|--:|--:|--:|")
    results, failures = [], []
    for tag in arguments.types or sorted(named_families()):
        if not (cases := cases_of(tag)):
            failures.append(f"{tag} has no oracle")
        for case in cases:
            results.append(found := p_values(case, int(arguments.n)))
            print(f"| {label(case.spec)} | {' | '.join(f'{p:.2g}' for p in found)} |", flush=True)
            if not all(p > ALPHA for p in found):
                failures.append(label(case.spec))
    print(f"\n{len(results)} cases of {int(arguments.n):,} values; least p {np.min(results):.2g}.")
    if failures:
        sys.exit(f"Failed at {ALPHA:g}: {'; '.join(failures)}")


if __name__ == "__main__":
    main()
