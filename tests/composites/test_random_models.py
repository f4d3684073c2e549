"""Random models: each output against NumPy's, row by row, on the same variables."""

import operator
import random
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytest

from core.columns import Ragged
from tests.direct import built, of, table
from tests.test_catalog import bits

ROWS = 24
LENGTH = 5
REGIONS, RATES, WEIGHTS = ["north", "south"], {"north": 0.5, "south": -2}, [3, -1, 0.5, 2, 7]


class Term(NamedTuple):
    """A formula, and the same in NumPy as a function of one row's variables."""

    text: str
    value: Callable


def rule(text, function, *kinds):
    return text, function, kinds


def on_any(kind):
    """No rule has a jump at a computed value, so rounding cannot change a result by much."""
    return [
        rule("({} + {})", operator.add, kind, kind),
        rule("({} - {})", operator.sub, "number", kind),
        rule("({} * tanh({}))", lambda a, b: a * np.tanh(b), kind, kind),
        rule("({} / (1 + {}^2))", lambda a, b: a / (1 + b * b), kind, "number"),
        rule("max({}, {})", np.maximum, kind, "number"),
        rule("exp(-abs({}))", lambda a: np.exp(-abs(a)), kind),
        rule("if({}, {}, {})", np.where, "condition", kind, kind),
    ]


def on_lists(kind):
    return [
        *on_any(kind),
        rule("cumsum({})", np.cumsum, kind),
        rule("cummax({})", np.maximum.accumulate, kind),
        rule("sort({})", np.sort, kind),
        rule("{}[::-1]", lambda v: v[::-1], kind),
        rule("where({}, {}, {})", np.where, f"{kind} condition", kind, "number"),
    ]


RULES = {
    "number": [
        *on_any("number"),
        *(rule("sum({})", np.sum, kind) for kind in ("fixed", "ragged")),
        *(rule("prod(cos({}))", lambda v: np.cos(v).prod(), kind) for kind in ("fixed", "ragged")),
        *(
            rule("sum({}[{}])", lambda v, keep: v[keep].sum(), kind, f"{kind} condition")
            for kind in ("fixed", "ragged")
        ),
        rule("mean({})", np.mean, "fixed"),
        rule("sd({})", lambda v: np.std(v, ddof=1), "fixed"),
        rule("min({})", np.min, "fixed"),
        rule("{}[-2]", lambda v: v[-2], "fixed"),
        rule("{}[{} % 5]", lambda v, k: v[k % 5], "fixed", "count"),
        rule("sum(diff({})[{}:])", lambda v, k: np.diff(v)[k:].sum(), "ragged", "count"),
        rule("if(count({0}) > 1, {0}[1], 0)", lambda v: v[1] if len(v) > 1 else 0, "ragged"),
        rule("rates[{}]", RATES.get, "label"),
    ],
    "fixed": [
        *on_lists("fixed"),
        rule("[{}, 1, {}, 2, 3]", lambda a, b: np.array([a, 1, b, 2, 3]), "number", "number"),
    ],
    "ragged": on_lists("ragged"),
    "condition": [
        rule("({} == 'north')", lambda label: label == "north", "label"),
        rule("({} > 1 or not {})", lambda k, other: k > 1 or not other, "count", "condition"),
        rule("any({})", np.any, "ragged condition"),
    ],
    "label": [
        rule("if({}, 'south', {})", lambda c, label: "south" if c else label, "condition", "label")
    ],
}


def variable(key):
    return Term(key, operator.itemgetter(key))


def positive(key):
    return Term(f"({key} > 0)", lambda row: row[key] > 0)


class Builder:
    """`terms` has what each kind of formula can start from. All ragged lists are as long as c's."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.let, self.outputs, self.expected = {"rates": RATES, "weights": WEIGHTS}, {}, {}
        self.variables = {
            "u": of("normal"),
            "k": of("poisson", mean=2),
            "r": of("categorical", weights=[1, 1], values=REGIONS),
            "w": of("brownian_motion", horizon=1, steps=LENGTH - 1, start=0.1),
            "c": of("compound_poisson", rate=2, horizon=1, marks=of("normal")),
            "v": of("multivariate_normal", mean=[0] * LENGTH, correlation=0.3),
        }
        vector = Term("v", lambda row: np.array([row[f"v.x{i + 1}"] for i in range(LENGTH)]))
        self.terms = {
            "number": [variable("u"), variable("v.x2"), Term("0.25", lambda _: 0.25)],
            "count": [variable("k"), variable("row")],
            "label": [variable("r")],
            "condition": [positive("u")],
            "fixed": [
                variable("w"),
                vector,
                Term("weights", lambda _: np.array(WEIGHTS)),
                Term("w.times", lambda _: np.linspace(0, 1, LENGTH)),
            ],
            "ragged": [variable("c.times"), variable("c.marks")],
            "fixed condition": [positive("w")],
            "ragged condition": [positive("c.marks")],
        }
        for number in range(12):
            self.add(
                f"n{number}", self.random.choice(["number", "number", "fixed", "ragged", "label"])
            )

    def term(self, kind, depth):
        if kind not in RULES or self.random.randint(0, depth) == 0:
            return self.random.choice(self.terms[kind][-4:] + self.terms[kind])
        text, function, kinds = self.random.choice(RULES[kind])
        parts = [self.term(each, depth - 1) for each in kinds]
        text = text.format(*(part.text for part in parts))
        return Term(text, lambda row: function(*(part.value(row) for part in parts)))

    def add(self, name, kind):
        """A let, an output, or a variable that is its formula: as a parameter, or in a model."""
        term, role = self.term(kind, 3), self.random.choice(["let", "output", "variable"])
        if role == "variable" and kind != "label":
            law = of("normal", mean=term.text, sd=0)
            if self.random.random() < 0.5:
                law = of(
                    "model", variables={"z": of("uniform")}, outputs={"y": f"{term.text} + 0*z"}
                )
            elif kind != "number":
                law = of("repeat", distribution=law)
            self.variables[name] = law
        elif role == "let":
            self.let[name] = term.text
        self.outputs[name] = name if name in self.let | self.variables else term.text
        self.expected[name] = term.value
        self.terms[kind].append(variable(name))

    def model(self, **fields):
        """Written in a random order, which must not matter."""
        parts = {"variables": self.variables, "let": self.let} | fields
        return of(
            "model",
            **{
                field: dict(self.random.sample(list(part.items()), len(part)))
                for field, part in parts.items()
            },
        )


def rows_of(law, columns):
    fields = {field.name: field for field in built(law).fields}
    for i in range(ROWS):
        row = {}
        for name, x in columns.items():
            value = x.values[x.offsets[i] : x.offsets[i + 1]] if isinstance(x, Ragged) else x[i]
            row[name] = fields[name].labels[value] if fields[name].labels else value
        yield row


@pytest.mark.parametrize("seed", range(40))
def test_outputs_are_numpys_on_the_same_variables(seed):
    builder = Builder(seed)
    roots = of("model", variables={name: builder.variables[name] for name in "ukrwcv"})
    law = builder.model(outputs=builder.outputs)
    inputs, outputs = (table(distribution=each, n=ROWS, seed=seed) for each in (roots, law))
    for i, (row, found) in enumerate(
        zip(rows_of(roots, inputs), rows_of(law, outputs), strict=True)
    ):
        row["row"] = i
        for name, value in builder.expected.items():
            row[name] = value(row)
            if isinstance(found[name], str):
                assert found[name] == row[name]
            else:
                assert np.shape(found[name]) == np.shape(row[name])
                np.testing.assert_allclose(found[name], row[name], rtol=1e-9, atol=1e-9)
    alone = table(distribution=law, n=1, offset=ROWS - 1, seed=seed)
    assert bits(alone.values()) == bits(column[ROWS - 1 :] for column in outputs.values())
