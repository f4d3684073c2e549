"""A law conditioned on low <= x <= high. The sampler is `truncated.Truncated`.

A law with no cdf is drawn by rejection, in `Truncated.draw`. Any other is inverted by default.

With fixed parameters, `fixed_parameters.truncate` takes the first of these that applies:

1. A mixture is truncated part by part, and a formula is rebuilt on the bounds.
2. `far_tail`: the interval's mass is under exp(-50,000), and the law is not a normal.
3. `tabulated`: a table of the density between the bounds. This is the usual way for a continuous
   law, such as a gamma. A discrete law gets a table of masses, if its tails would cancel.
4. `cdf_ratio`: the law's own quantile at a rescaled probability. This is the usual way for a count.

With parameters or bounds that vary by row, as in a model, a normal uses `varying_normal`, and any
other law uses `cdf_ratio`. That turns to `narrow_interval` where a difference of tails cancels.
"""
