"""A caller's formulas: parsed, evaluated over blocks, differentiated and rearranged.

The text becomes a graph of operations, which is interpreted and never compiled or run as code.

- `parse` gives an `Expression`, a formula of plain numbers.
- `read_syntax` and then `check` give a `RowFormula`, which may also use labels and lists.
- `separate` splits one into an `Expression` in x, say, and parts that depend on the row alone.
"""

from core.expressions.checker import check
from core.expressions.expression import Expression, parse
from core.expressions.own_variables import separate
from core.expressions.row_formula import RowFormula
from core.expressions.syntax import MAX_LENGTH, Syntax, is_name, read_syntax
from core.expressions.value_type import Type

__all__ = [
    "MAX_LENGTH",
    "Expression",
    "RowFormula",
    "Syntax",
    "Type",
    "check",
    "is_name",
    "parse",
    "read_syntax",
    "separate",
]
