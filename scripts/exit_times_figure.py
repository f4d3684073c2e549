"""Draw Figure 1 of Peng, Schellhorn and Zhu (2015) from a running service's samples.

python -m scripts.exit_times_figure [http://127.0.0.1:8000]
"""

import io
import sys
from pathlib import Path

import httpx
import numpy as np
from matplotlib.figure import Figure

from core.distributions.roots.exits.density import OrderedDensity

PICTURE = Path(__file__).parents[1] / "docs" / "exit-times.png"
BARRIER, CORRELATION, ROWS = 0.5, 0.7, 4_000_000
EDGES = np.linspace(0.0, 0.6, 61)
SLICE = 20  # the bin of the first time along which the last panel cuts
COLOURS = {"bridge": "tab:blue", "multiple_roots": "tab:orange"}


def sampled_density(url, method):
    distribution = {
        "type": "first_exit_times",
        "barrier": [BARRIER, BARRIER],
        "correlation": CORRELATION,
        "horizon": EDGES[-1],
        "method": method,
    }
    request = {"distribution": distribution, "n": ROWS, "seed": 1, "format": "npy"}
    response = httpx.post(f"{url}/v1/sample", json=request, timeout=120).raise_for_status()
    counts, _, _ = np.histogram2d(*np.load(io.BytesIO(response.content)).T, [EDGES, EDGES])
    return counts / (ROWS * EDGES[1] ** 2)


def exact_density(s, t):
    """The two motions are alike, so the density is symmetric."""
    s, t = np.broadcast_arrays(s, t)
    density = OrderedDensity(np.full(2, BARRIER), np.zeros(2), CORRELATION)
    return np.exp(density.log(np.minimum(s, t).ravel(), np.maximum(s, t).ravel())).reshape(s.shape)


def exact_bin_means(points=12):
    """A midpoint rule in each bin. The two grids differ, to avoid the ridge where s = t."""
    bins = len(EDGES) - 1
    s, t = ((np.arange(bins * k) + 0.5) * EDGES[1] / k for k in (points, 2 * points))
    return exact_density(s[:, None], t).reshape(bins, points, bins, -1).mean(axis=(1, 3))


def main(url="http://127.0.0.1:8000"):
    densities = {"exact": exact_bin_means()}
    densities |= {method: sampled_density(url, method) for method in COLOURS}
    figure = Figure(figsize=(9, 7.6), layout="constrained")
    *maps, cut = figure.subplots(2, 2).flat
    for axes, (name, density) in zip(maps, densities.items(), strict=True):
        mesh = axes.pcolormesh(EDGES, EDGES, density.T, vmin=0, vmax=8, cmap="magma_r")
        axes.set(title=name, xlabel="τ₁", ylabel="τ₂", aspect="equal")
    figure.colorbar(mesh, ax=maps[1], label="density", extend="max")

    middles = (EDGES[1:] + EDGES[:-1]) / 2
    cut.plot(middles, densities["exact"][SLICE], color="black", linewidth=1, label="exact")
    for method, colour in COLOURS.items():
        cut.plot(middles, densities[method][SLICE], ".", color=colour, label=method)
    cut.set(title=f"along τ₁ = {middles[SLICE]:.3f}", xlabel="τ₂", ylabel="density")
    cut.legend(frameon=False)
    figure.savefig(PICTURE, dpi=90, metadata={"Software": None})


if __name__ == "__main__":
    main(*sys.argv[1:])
