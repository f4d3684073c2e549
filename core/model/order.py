"""The order in which a model's parts can be computed."""

import graphlib
from collections.abc import Collection, Mapping, Sequence
from typing import Protocol

from core.errors import InvalidLawError


class Node(Protocol):
    @property
    def path(self) -> Sequence[str | int]:
        """Its place in the model, such as ("let", "strike")."""

    @property
    def needs(self) -> frozenset[str]:
        """The keys that its formulas name."""


def owner(key: str, nodes: Collection[str]) -> str:
    """The node that gives a key, as the variable v gives v.x1."""
    return key if key in nodes else key.partition(".")[0]


def in_order(nodes: Mapping[str, Node]) -> list[str]:
    """Each after all that it needs. A cycle is refused."""
    needs = {
        key: sorted({owner(need, nodes) for need in node.needs} & nodes.keys())
        for key, node in nodes.items()
    }
    try:
        return list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as error:
        cycle = [nodes[key].path for key in reversed(error.args[1])]
        raise InvalidLawError(
            "these depend on each other in a cycle, so none can come first: "
            + " needs ".join(str(path[-1]) for path in cycle[:12]),
            *cycle[0],
        ) from None
