"""An import hook that scales every time estimate in `core` and `schemas`, found by its name.

Estimates of what a thing takes (`cost`, `*_cost`, `*_COST`) are multiplied by the factor. Constants
named `*_NANOSECONDS` or `*_SECONDS` are divided by it: most are budgets, which a cost is compared
with or divided into, so one factor on both would cancel and hide the dependence.

A read inside the definition of another estimate is left alone, so that factors do not compound.
"""

import ast
import re
import sys
from importlib.machinery import PathFinder, SourceFileLoader

_PACKAGES = ("core", "schemas")
_COST = re.compile(r"(\w*_)?(cost|COST)")
_DURATION = re.compile(r"\w*_(NANO)?SECONDS")
_ANY_ESTIMATE = re.compile(r"cost|COST|SECONDS")


def install(factor):
    """Scale the estimates of every module that is imported from now on."""
    assert not set(_PACKAGES) & set(sys.modules), "too late: the engine is already imported"

    class Loader(SourceFileLoader):
        def get_code(self, fullname):
            source = self.get_source(fullname)
            if not _ANY_ESTIMATE.search(source):
                return super().get_code(fullname)
            return compile_scaled(source, self.path, factor)  # and so writes no .pyc

    class Finder(PathFinder):
        @classmethod
        def find_spec(cls, fullname, path=None, target=None):
            if fullname.partition(".")[0] not in _PACKAGES:
                return None
            spec = super().find_spec(fullname, path, target)
            if spec and isinstance(spec.loader, SourceFileLoader):
                spec.loader = Loader(fullname, spec.origin)
            return spec

    sys.meta_path.insert(sys.meta_path.index(PathFinder), Finder)


def compile_scaled(source, path, factor):
    tree = _Scaler(factor).visit(ast.parse(source))
    return compile(ast.fix_missing_locations(tree), path, "exec", dont_inherit=True)


def scaled(estimate, factor):
    if callable(estimate):
        return lambda *args, **kwargs: factor * estimate(*args, **kwargs)
    return None if estimate is None else factor * estimate


def _sets_a_cost(line):
    """Whether a statement in the body of a class defines a class attribute that is a cost."""
    targets = getattr(line, "targets", [getattr(line, "target", None)])
    return all(isinstance(name, ast.Name) and _COST.fullmatch(name.id) for name in targets)


class _Scaler(ast.NodeTransformer):
    def __init__(self, factor):
        self._factor = factor

    def visit_ClassDef(self, node):
        node.body = [line if _sets_a_cost(line) else self.visit(line) for line in node.body]
        return node

    def visit_FunctionDef(self, node):
        return node if _COST.fullmatch(node.name) else self.generic_visit(node)

    def visit_Assign(self, node):
        return node if all(map(self._factor_of, node.targets)) else self.generic_visit(node)

    def visit_AnnAssign(self, node):
        return node if self._factor_of(node.target) else self.generic_visit(node)

    def visit_Attribute(self, node):
        return self.visit_Name(self.generic_visit(node))

    def visit_Name(self, node):
        factor = self._factor_of(node)
        if not factor or not isinstance(node.ctx, ast.Load):
            return node
        # Numba cannot compile this call, so no scaled constant can enter the cache of kernels.
        function = ast.parse(f"__import__('sys').modules[{__name__!r}].scaled", mode="eval").body
        return ast.copy_location(ast.Call(function, [node, ast.Constant(factor)], []), node)

    def _factor_of(self, node):
        """None unless the node names an estimate. A local `cost` holds one that is scaled."""
        if isinstance(node, ast.Attribute):
            name = node.attr
        elif isinstance(node, ast.Name) and node.id.isupper():
            name = node.id
        else:
            return None
        if _COST.fullmatch(name):
            return self._factor
        return 1 / self._factor if _DURATION.fullmatch(name) else None
