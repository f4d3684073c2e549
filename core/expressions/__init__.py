"""A caller's formulas: parsed, evaluated over blocks, differentiated and rearranged.

The text becomes a graph of operations, which is interpreted and never compiled or run as code.
"""

from core.expressions.expression import Expression, parse
from core.expressions.parser import MAX_LENGTH, is_name

__all__ = ["MAX_LENGTH", "Expression", "is_name", "parse"]
