"""The functions that a formula may call, and how each becomes operations."""

_OF_ONE_ARGUMENT = (
    "abs sign floor ceil round sqrt cbrt exp expm1 log ln log1p log2 log10 "
    "sin cos tan asin acos atan sinc sinh cosh tanh asinh acosh atanh "
    "erf erfc erfcx normal_cdf normal_quantile gamma lgamma digamma factorial"
)
_OF_TWO_ARGUMENTS = "atan2 choose beta lbeta besseli besselj besselk"

# The number of arguments, or None for two or more.
FUNCTIONS: dict[str, int | None] = {
    **dict.fromkeys(_OF_ONE_ARGUMENT.split(), 1),
    **dict.fromkeys(_OF_TWO_ARGUMENTS.split(), 2),
    "if": 3,
    **dict.fromkeys(("min", "max", "hypot")),
}

_OF_ONE_LIST = (
    "first last count sum mean prod sd any all argmin argmax cumsum cumprod cummin cummax sort diff"
)
# With one argument, min and max are functions of a list too.
LIST_FUNCTIONS = {**dict.fromkeys(_OF_ONE_LIST.split(), 1), "range": 1, "at": 3, "integral": 2}

_PARITY = "if((-1)^a != 1 and b < 0, (-1)^a, 1)"  # for x < 0, NaN unless the order is whole
_BESSEL_I = "exp(log_besseli(abs(a), abs(b)))"
# DLMF 10.27.2. For a larger x the second term is negligible.
_REFLECTED_I = f"{_BESSEL_I} + 2/pi*sinpi(-a)*exp(log_besselk(abs(a), abs(b)))"

# Formulas in the arguments a and b, which may call any operation. A function that is defined here
# gets its derivative, bounds and logarithm from its parts. The others are operations.
DEFINITIONS = {
    "factorial": "gamma(a + 1)",
    "digamma": "psi(a)",
    "sinc": (
        "if(abs(a) < 0.25,"
        " 1 - a^2/6*(1 - a^2/20*(1 - a^2/42*(1 - a^2/72*(1 - a^2/110)))), sin(a)/a)"
    ),
    "besseli": (f"{_PARITY}*if(sinpi(a) and a < 0 and b < 25 - 2*a, {_REFLECTED_I}, {_BESSEL_I})"),
    "besselj": f"{_PARITY}*besselj(a, max(b, -b))",  # unlike abs, max has a slope at 0
    "besselk": "exp(log_besselk(abs(a), b))",
}

# `np.exp` means `exp`. After such a prefix, a function may also have that library's name for it.
LIBRARIES = ("np", "numpy", "math", "scipy.special", "special")
LIBRARY_NAMES = {
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")},
    **dict.fromkeys(("absolute", "fabs"), "abs"),
    **dict.fromkeys(("comb", "binom"), "choose"),
    "minimum": "min",
    "maximum": "max",
    "rint": "round",
    "gammaln": "lgamma",
    "betaln": "lbeta",
    "psi": "digamma",
    "ndtr": "normal_cdf",
    "ndtri": "normal_quantile",
    "iv": "besseli",
    "jv": "besselj",
    "kv": "besselk",
}
