"""A model: variables whose parameters are formulas in other variables."""
