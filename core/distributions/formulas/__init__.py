"""Distributions that a caller writes as a formula. `core.intervals` proves them valid."""
