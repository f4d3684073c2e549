"""Distributions written as a formula."""

import math

import numpy as np
from scipy import stats
from scipy.stats import sampling

from benchmarks.measure import Comparison, best_of_rounds, best_seconds, compare, plan_of

DENSITIES = {
    "exp(-x^2/2)": (lambda x: math.exp(-x * x / 2), [None, None], 0.0),
    "30*(x^2 - 2*x^3 + x^4)": (lambda x: 30 * (x * (1 - x)) ** 2, [0, 1], 0.5),
    "x^1.5*exp(-x)": (lambda x: x**1.5 * math.exp(-x), [0, None], 1.5),
    "1/(1 + x^2)": (lambda x: 1 / (1 + x * x), [None, None], 0.0),
}


class Density:
    def __init__(self, pdf):
        self.pdf = pdf


def scipy_inverse(text):
    pdf, (low, high), centre = DENSITIES[text]
    domain = (-math.inf if low is None else low, math.inf if high is None else high)
    return sampling.NumericalInversePolynomial(
        Density(pdf), domain=domain, center=centre, random_state=np.random.default_rng(1)
    )


def request(text):
    return {"distribution": {"type": "density", "pdf": text, "support": DENSITIES[text][1]}}


def first_row(text):
    plan = plan_of({"seed": 1, **request(text)})
    plan.draw(plan.rows)


def run():
    rng = np.random.default_rng(1)
    guide = sampling.DiscreteGuideTable(stats.poisson.pmf(range(40), 3), random_state=rng)
    peer = "SciPy's NumericalInversePolynomial"
    compare(
        [
            *(
                Comparison(f"density `{text}`", request(text), peer, scipy_inverse(text).rvs)
                for text in DENSITIES
            ),
            Comparison(
                "cdf `1 - exp(-x^2)`",
                {"distribution": {"type": "cdf", "cdf": "1 - exp(-x^2)", "support": [0, None]}},
                "NumPy's weibull",
                lambda rows: rng.weibull(2, rows),
            ),
            Comparison(
                "quantile `log(u/(1 - u))`",
                {"distribution": {"type": "quantile", "quantile": "log(u/(1 - u))"}},
                "NumPy's logistic",
                lambda rows: rng.logistic(size=rows),
            ),
            Comparison(
                "pmf `3^k/gamma(k + 1)`",
                {"distribution": {"type": "pmf", "pmf": "3^k/gamma(k + 1)"}},
                "SciPy's DiscreteGuideTable",
                guide.rvs,
            ),
        ]
    )
    print("\n| Set-up of a density | Variate, ms | SciPy, ms |")
    print("|---|--:|--:|")

    def milliseconds(text):
        return [1e3 * best_seconds(lambda f=f: f(text)) for f in (first_row, scipy_inverse)]

    for text, ours, theirs in best_of_rounds(DENSITIES, milliseconds):
        print(f"| `{text}` | {ours:.0f} | {theirs:.0f} |")
