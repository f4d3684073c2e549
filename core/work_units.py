"""Work units: the frozen measure of how long a search may go on. Never change a number here.

A search stops when it has used its allowance. What it has found by then shapes the sampler, and so
these numbers, and every `work` attribute in the engine, are part of the released streams.

A unit was about a nanosecond on the machine where they were set, but they predict nothing. Time
estimates are the attributes named `cost`. Those size chunks and admit requests, and are free to
tune. A `cost` may be computed from a `work`; a value must never depend on a `cost`.
"""

_OPERATIONS_BY_WORK = {
    0.5: "add subtract multiply negate abs floor ceil round",
    1.0: "divide if min max less less_equal equal not_equal",
    1.5: "whole_power sign sqrt",
    2.0: "exp",
    2.5: "log",
    3.0: "expm1 log1p log2 log10 logistic",
    5.0: "sinh cosh tanh asinh acosh atanh hypot",
    6.0: "asin acos atan logaddexp",
    8.0: "sin cos atan2 sinpi cbrt",
    10.0: "power tan erf erfc erfcx normal_cdf normal_quantile",
    15.0: "normal_logcdf",
    30.0: "remainder lgamma digamma log_beta psi trigamma",
    40.0: "gamma",
    150.0: "beta lbeta log_besseli",
    250.0: "choose",
    400.0: "besselj log_besselj",
    1000.0: "log_besselk",
}

# What things take

# One operation of a formula, on one value. A new operation joins the table above.
OPERATION = {name: work for work, names in _OPERATIONS_BY_WORK.items() for name in names.split()}
INTERVAL_STEP = 25.0  # one step of a formula, on one interval
CELL = 300.0  # the bookkeeping for one cell of a search in one variable
CELLS_PER_CALL = 300  # a call for bounds takes as much as so many more cells or boxes

# Allowances

LINE_SEARCH = 3e9  # one search in one variable: for mass, a maximum, or a proof
SQUEEZE_PROOF = 2e8  # proving a caller's squeeze
CDF_TABLE = 500.0  # a cdf whose formula takes this much a value gets no table
RATE_BOUNDS = 3e8  # bounding a Poisson rate for thinning
ENVELOPE = 6e8  # bounding a density in several variables
TRIMMING = 2e4  # a density whose bounds take more than this a box is not trimmed
ENVELOPE_TRIALS = 1e9  # the trial points that measure an envelope's acceptance rate
PRECISION_CHECK = 2e7  # looking for rounding error at trial points
CANCELLATION_SEARCH = 1e8  # each stage of the look for terms that cancel
CHAIN_TRIALS = 1e10  # the trial chains that choose a Metropolis chain's length
INTEGRAND_QUICK = 5e7  # each stage of the look for an integrand's peaks
INTEGRAND_FULL = 6e8  # the same, if even points see almost none of its mass
SPIKE_SEARCH = 3e8  # looking for narrow extremes in a box
ROOT_PROBES = 4e7  # the points at which a caller's roots are checked
ROOT_MASS_SEARCH = 3e7  # finding the mass that those roots must reach
ROOT_INDEX_SEARCH = 4e9  # looking for distant weight in a family of roots
ROOTS_PER_ROW = 3e7  # weighing the roots of one row
