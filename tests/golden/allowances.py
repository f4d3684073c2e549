"""Requests to pin that run into the allowances of `core.work_units`.

Each names the constants that it is sensitive to, with two factors for each: scaled by the first,
the constant gives the recorded digest, and by the second it does not. The first is 1 where a quick
request can reach the limit itself. Elsewhere the two lie close on either side of the point where
the search runs out, and any change in the work that it counts moves that point.

Some requests hold a fault that is hidden just too well for a check to find. They pin how far that
check goes, since a longer one would refuse a request that was accepted.
"""

from dataclasses import dataclass

from tests.direct import of

OPEN, UNIT, CENTRED = [None, None], [0, 1], [-1, 1]
RAISED, LOWERED = (1, 1.1), (1, 0.9)


@dataclass(frozen=True)
class Sensitive:
    name: str
    body: dict
    factors: dict[str, tuple[float, float]]
    route: str | None = None


def rows(name, distribution, n=64, **factors):
    return Sensitive(name, {"distribution": distribution, "n": n}, factors)


def integral(name, integrand, bounds, **factors):
    body = {"integrand": integrand, "bounds": bounds, "n": 512}
    return Sensitive(name, body, factors, "integrate")


def waves(x, count):
    return "+".join(f"sin({k}*{x})" for k in range(1, count + 1))


def padding(x, count):
    """Terms that add work, and next to no value."""
    return f"1e-20*({waves(x, count)})"


def mean_of_powers(count):
    powers = "+".join(f"x^{1 + k / 64}" for k in range(1, count + 1))
    return of("cdf", cdf=f"({powers})/{count}", support=UNIT)


def from_square(pdf, image, *more_roots):
    roots = [[root] for root in ("sqrt(v)", "-sqrt(v)", *more_roots)]
    return of("multiple_roots", pdf=pdf, transform=["x^2"], image=image, roots=roots)


def from_fraction(root):
    return of(
        "multiple_roots",
        pdf="exp(-x^2/200)",
        transform=["x - floor(x)"],
        image="uniform",
        roots=[[root]],
        indices={"k": OPEN},
    )


ONE_VARIABLE = [
    rows(
        "the search for a peak that cancellation hides",
        of("density", pdf="exp(-x^2/2)+exp(2*x-((x-45.678)*1e4)^2)*1e4*(1-tanh(x))"),
        CANCELLATION_SEARCH=(0.0515, 0.0505),
    ),
    rows(
        "the search for a density's mass",
        of("density", pdf="2+sin(30*x)", support=[0, 60]),
        LINE_SEARCH=(7.5e-4, 7.3e-4),
        CELL=(3650, 3750),
    ),
    rows(
        "the search for a bound on a density over its proposal",
        of("density", pdf="3+sin(x)*cos(x)", support=[0, 60], method="rejection"),
        LINE_SEARCH=(3.45e-4, 3.38e-4),
    ),
    rows(
        "the search for the box of the ratio of uniforms",
        of(
            "density",
            pdf="(2+sin(x)*cos(x))/(1+x)^2",
            support=[0, 100],
            method="ratio_of_uniforms",
        ),
        LINE_SEARCH=(4.55e-4, 4.45e-4),
    ),
    rows(
        "the proof that a quantile rises",
        of("quantile", quantile="u+sin(200*u)*cos(200*u)/201"),
        LINE_SEARCH=(1.29e-3, 1.27e-3),
    ),
    rows(
        "the terms of an uneven pmf",
        of("pmf", pmf="(k%2)/k^4", support=[1, None]),
        LINE_SEARCH=(2.07e-3, 2.02e-3),
    ),
    rows(
        "the number of terms of a pmf that are listed",
        of("pmf", pmf="k%2+1", support=[1, 200_000]),
        LINE_SEARCH=(0.00724, 0.00713),
    ),
    rows(
        "a squeeze that is above the pdf in a narrow place",
        of(
            "density",
            pdf="exp(-x^2/2)",
            support=[-3, 3],
            method="rejection",
            squeeze=f"exp(-x^2/2)*(1-1e-9+1e-6*exp(-((x-0.3)*3e5)^2)+{padding('x', 1)})",
        ),
        SQUEEZE_PROOF=RAISED,
    ),
    rows("a cdf just quick enough for a table", mean_of_powers(43), CDF_TABLE=LOWERED),
    rows("a cdf just too slow for a table", mean_of_powers(49), CDF_TABLE=RAISED),
    Sensitive(
        "the bounds on a Poisson rate",
        {
            "process": of("poisson", rate=f"30+{waves('t', 40)}", horizon=100, method="thinning"),
            "n": 2,
        },
        {"RATE_BOUNDS": LOWERED},
    ),
]
SEVERAL_VARIABLES = [
    rows(
        "an envelope on open bounds",
        of("joint_density", pdf="exp(-(x1^2+x2^2+x3^2-x1*x2))", bounds=[OPEN] * 3),
        ENVELOPE=RAISED,
        INTERVAL_STEP=RAISED,
        CELLS_PER_CALL=RAISED,
    ),
    rows(
        "a density just quick enough to be trimmed",
        of("joint_density", logpdf=f"-x1^2-x2^2+{padding('tanh(x1)', 68)}", bounds=[OPEN] * 2),
        TRIMMING=LOWERED,
    ),
    rows(
        "a ridge that just enough trial points hit",
        of("joint_density", pdf="exp(-((x1-x2)*9e9)^2)", bounds=[UNIT] * 2),
        n=1,
        ENVELOPE_TRIALS=(0.845, 0.828),
    ),
    rows(
        "a strip that rounding hides",
        of(
            "joint_density",
            pdf=f"1+if(x1<2e-4,(x2+1e16)-1e16,0)*x2+{padding('x2', 11)}",
            bounds=[UNIT] * 2,
        ),
        PRECISION_CHECK=RAISED,
    ),
    rows(
        "the trial chains for a pole",
        of("joint_density", pdf="abs(x1-x2)^-0.3", bounds=[UNIT] * 2, method="metropolis"),
        CHAIN_TRIALS=(2.96e-4, 2.9e-4),
    ),
]
FORM = "x1^2+x2^2+x3^2+x4^2-x1*x2-x3*x4"
INTEGRALS = [
    integral(
        "a peak that even points see", f"exp(-50*({FORM}))", [CENTRED] * 4, INTEGRAND_QUICK=RAISED
    ),
    integral(
        "a peak that even points miss", f"exp(-1e3*({FORM}))", [CENTRED] * 4, INTEGRAND_FULL=RAISED
    ),
    integral("a mild pole", "x^-0.45", [UNIT], INTEGRAND_QUICK=(0.097, 0.095)),
    integral("a narrow peak", "exp(-(300*(x-0.3))^2)", [UNIT], INTEGRAND_QUICK=(3.8e-5, 3.75e-5)),
]
SPIKE = f"exp(-1e13*((x1-0.3)^2+(x2-0.3)^2+(x3-0.3)^2+(x4-0.3+{padding('x4', 24)})^2))"
ROOTS = [
    rows(
        "a spike that breaks a symmetry",
        of("reflected_density", pdf=f"1+x1/2+3*{SPIKE}", bounds=[CENTRED] * 4),
        SPIKE_SEARCH=RAISED,
    ),
    rows(
        "a spike that the image does not account for",
        from_square(
            f"exp(-x^2/2)+1e6*exp(-((x-0.3)*1e9)^2)+exp(-x^2/2)*{padding('x', 11)}",
            of("chi_squared", df=1),
        ),
        ROOT_MASS_SEARCH=RAISED,
    ),
    rows(
        "a root that is false only at pilot row 3,250",
        from_fraction("v+k+(abs(v-0.294681530890)<1e-12)/2"),
        ROOT_PROBES=RAISED,
    ),
    rows(
        "an endless family of roots",
        from_fraction("v + k"),
        ROOT_INDEX_SEARCH=(4.48e-4, 4.38e-4),
        ROOTS_PER_ROW=(4.287e-4, 4.286e-4),
    ),
    rows(
        "two roots and their Jacobian",
        from_square("exp(-x^2/2)", of("chi_squared", df=1)),
        ROOTS_PER_ROW=(8.351e-6, 8.349e-6),
    ),
    # For tests/test_time_estimates.py. The third root repeats the first to within rounding, at
    # values that the first 19 pilot rows miss: all that twice the image's cost would pay for.
    rows(
        "a slow image",
        from_square(
            "exp(-x^2/2)",
            of("sum", distribution=of("chi_squared", df=1e-5), count=100_000),
            "if(v < 0.06, (sqrt(v) + 1000) - 1000, sqrt(v))",
        ),
    ),
]

ALLOWANCES = [*ONE_VARIABLE, *SEVERAL_VARIABLES, *INTEGRALS, *ROOTS]
