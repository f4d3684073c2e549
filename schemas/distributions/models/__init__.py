"""Models, and the types whose parts have formulas of their own: `repeat` and `lookup`."""
