"""Interval bounds on a formula (`bounds`), and the branch-and-bound searches that use them.

In one variable, every search is a subclass of `search.Search`:

- `search.Proof` proves an inequality, such as that a density is not negative.
- `mass_search` finds all of a density's mass. `mass` tabulates it; `pmf_terms` does so for a pmf.
- `maximum` bounds a function from above, for the rejection methods.
- `monotone` proves that a cdf or a quantile function never falls.

In several variables:

- `boxes.branch_and_bound` looks for values out of range, for `find_negative` and `spikes`.
- `envelope` builds a piecewise constant upper bound to draw from, on a box that `trimming` shrinks.

`budget` limits the searches in one variable that a single request may run.
"""
