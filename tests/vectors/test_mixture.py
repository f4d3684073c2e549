"""The columns of a mixture of vectors. Its law is among the catalog's cases."""

import numpy as np
import pytest

from tests.direct import built, of, refused, sample, table
from tests.laws import happens


def pair(first, second, **fields):
    return of("joint", copula=of("gaussian", correlation=0.5), marginals=[first, second], **fields)


def constant(value):
    return of("constant", value=value)


def labels(*values):
    return of("categorical", weights=[1] * len(values), values=list(values))


def names(*components, **fields):
    return [field.name for field in built(of("mixture", components=[*components], **fields)).fields]


PLAIN = pair("normal", "normal")
AB, BA = ({**PLAIN, "names": list(order)} for order in ("ab", "ba"))


def test_names():
    assert names(PLAIN, PLAIN) == ["x1", "x2"]
    assert names(AB, AB) == names(PLAIN, AB) == ["a", "b"]
    assert names(AB, BA, names=["x1", "x2"]) == ["x1", "x2"]
    assert names("normal", "uniform", names=["y"]) == ["y"]


def test_counts_stay_counts_and_labels_are_pooled():
    parts = [
        of("model", variables={"k": constant(k), "y": constant(y), "r": labels(*r)})
        for k, y, r in [(2**60 + 1, 1, "ab"), (7, 0.5, "cb")]
    ]
    mixture = of("mixture", components=parts)
    k, y, r = table(distribution=mixture, n=200).values()
    text = np.array(built(mixture).fields[2].labels)[r]
    found = set(zip(k.tolist(), y.tolist(), text.tolist(), strict=True))
    assert found == {(2**60 + 1, 1, "a"), (2**60 + 1, 1, "b"), (7, 0.5, "c"), (7, 0.5, "b")}


def test_a_component_of_weight_0_never_appears():
    parts = [pair(constant(k), constant(k)) for k in range(9)]
    x = sample(of("mixture", components=parts, weights=[0, *[1] * 8]), 500)
    assert set(x[:, 0]) == set(range(1, 9))
    assert np.array_equal(*x.T)


@pytest.mark.parametrize("source", ["philox", "sobol"])
def test_weights_and_components_vary_by_row(source):
    parts = [
        of("multivariate_normal", mean=[m, m], sd=[1e-9, 1e-9], correlation=0) for m in ("u", "-u")
    ]
    variables = {"u": "uniform", "v": of("mixture", components=parts, weights=["u", "1 - u"])}
    u, first, second = sample(of("model", variables=variables), 4096, source=source).T
    assert np.allclose(abs(first), u, atol=1e-7)
    assert np.allclose(first, second, atol=1e-7)
    happens(first[u > 0.5] > 0, 0.75)


@pytest.mark.parametrize(
    ("fields", "at", "says"),
    [
        ({"components": [PLAIN, "normal"]}, "components/1", "as many columns"),
        ({"components": ["normal", PLAIN]}, "components/1", "as many columns"),
        ({"components": [PLAIN, pair("normal", labels("a"))]}, "components/1", "text"),
        ({"components": [AB, BA]}, "components", "names"),
        ({"components": [PLAIN], "names": ["a"]}, "names", "2"),
        ({"components": [PLAIN], "weights": [1, 1]}, "weights", "one entry"),
    ],
)
def test_refusals(fields, at, says):
    refused(at=f"/distribution/{at}", says=says, distribution=of("mixture", **fields))
