"""Interval bounds on a formula, and the branch-and-bound searches that use them."""
