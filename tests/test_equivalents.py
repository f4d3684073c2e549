"""Every call that the catalog gives in NumPy, SciPy or R is run, and has our law."""

import functools
import json
import shutil
import subprocess

import numpy as np
import pytest
import scipy
from scipy import stats

from schemas.catalog import catalog
from tests.direct import of, prepare, sample

ENTRIES = [entry for entries in catalog().values() for entry in entries if entry["equivalents"]]
N = 2000
MOVED = {"location": -3, "scale": 2.5}
# Beside each example: what it leaves at a default, and where the libraries have traps.
OTHERS = [
    of("student_t", df=3, **MOVED),
    of("stable", alpha=1, beta=0.8, location=-3, scale=6),
    of("stable", alpha=0.7, beta=-0.5, **MOVED),
    *(of("generalized_extreme_value", shape=shape, **MOVED) for shape in (0, -0.6)),
    *(of("generalized_pareto", shape=shape, **MOVED) for shape in (0, -0.6)),
    of("von_mises", location=10, concentration=0.5),
    of("hyperexponential", rates=[1, 10], weights=[3, 1]),
    of("hyperexponential", rates=[5], weights=[2]),
    of("triangular", low=-1, mode=3.5, high=4),
    of("pert", low=-1, mode=3.5, high=4),
    of("zipf", exponent=2.5),
    of("zipf", exponent=0, size=3),
    of("discrete_uniform", low=5, high=5),
    of("categorical", weights=[3], values=[7]),
    of("categorical", weights=[1, 2, 3], values=[2.5, -1, 2.5]),
    of("empirical", values=[7]),
    of("empirical", values=[9, 1, 2], interpolate=True),
    of("scipy", name="skellam", parameters={"mu1": 2, "mu2": 5}),
]


def cases(library):
    """Each specification with the library's call. R has no one line for a zipf with no size."""
    return [
        (spec, entry["equivalents"][library])
        for entry in ENTRIES
        if library in entry["equivalents"]
        for spec in [entry["example"], *(x for x in OTHERS if x["type"] == entry["type"])]
        if (library, spec["type"], "size" in spec) != ("R", "zipf", False)
    ]


def each(library):
    ids = [spec["type"] for spec, _ in cases(library)]
    return pytest.mark.parametrize(("spec", "call"), cases(library), ids=ids)


def parameters_of(spec):
    return vars(prepare(distribution=spec)[0].subject)


def has_our_law(spec, theirs):
    """Two-sample tests of each column, and of sums and differences, which show dependence."""
    law = prepare(distribution=spec)[1].sampler
    if labels := law.fields[0].labels:
        theirs = [labels.index(label) for label in theirs]
    ours = sample(spec, 10 * N).reshape(10 * N, -1)
    theirs = np.array(theirs, float).reshape(N, ours.shape[1])
    views = list(np.eye(ours.shape[1]))
    if len(views) > 1:
        views += [views[0] + 2 * views[1], views[0] - 2 * views[1]]
    for view in views:
        assert stats.ks_2samp(ours @ view, theirs @ view, method="asymp").pvalue > 1e-4


@each("NumPy")
def test_numpy(spec, call):
    names = {**parameters_of(spec), "np": np, "rng": np.random.default_rng(1), "n": 1}
    code = compile(call, spec["type"], "eval")
    has_our_law(spec, [eval(code, names) for _ in range(N)])


@each("SciPy")
def test_scipy(spec, call):
    theirs = eval(call, {**vars(stats), "np": np, "scipy": scipy, **parameters_of(spec)})
    has_our_law(spec, theirs.rvs(size=N, random_state=np.random.default_rng(1)))
    law = prepare(distribution=spec)[1].sampler
    if len(law.fields) > 1 or spec["type"] == "stable":  # whose functions in SciPy are rough
        return
    p = np.array([1e-4, 0.1, 0.55, 0.9, 0.9999])
    x = law.quantile(p, 1 - p)
    np.testing.assert_allclose(theirs.cdf(x), law.cdf(x) if law.discrete else p, rtol=1e-9)
    density = theirs.pmf if law.discrete else theirs.pdf
    np.testing.assert_allclose(law.pdf(x), density(x), rtol=1e-10)
    if not law.discrete:
        np.testing.assert_allclose(law.sf(x), 1 - p, rtol=1e-10)


def in_r(value):
    if isinstance(value, list):
        return f"{'rbind' if isinstance(value[0], list) else 'c'}({', '.join(map(in_r, value))})"
    return str(value).upper() if isinstance(value, bool) else json.dumps(value)


@functools.cache
def drawn_in_r():
    """The values of each case as text, row by row, from one process."""
    lines = ["set.seed(1)", f"n <- {N}"]
    for spec, call in cases("R"):
        given = {name: value for name, value in parameters_of(spec).items() if value is not None}
        names = ", ".join(f"{name} = {in_r(value)}" for name, value in given.items())
        lines.append(f'cat(t(with(list({names}), {call})), "\\n")')
    script = "\n".join(["options(digits = 15)", *lines, ""])
    done = subprocess.run(["Rscript", "-"], input=script, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return [line.split() for line in done.stdout.splitlines()]


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
@each("R")
def test_r(spec, call):
    has_our_law(spec, drawn_in_r()[cases("R").index((spec, call))])
