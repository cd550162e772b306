"""Freund laws: draws against numpy, and the cost of a row of each function."""

import numpy as np

import mo_dists as mo

from .timing import draw_ratio, seconds


def microseconds(function, x):
    """Of one row, once the law has its tables."""
    function(x)
    return 1e6 * min(seconds(lambda: function(x)) for _ in range(3)) / len(x)


def main():
    print("| dim | rates | rvs / standard_exponential | logpdf, µs | sf, µs | cdf, µs |")
    print("| --- | --- | --- | --- | --- | --- |")
    for dim, rows in (2, 100_000), (6, 2000), (12, 20):
        for low, high in (0.5, 2.0), (1e-12, 1e12):
            rates = np.geomspace(low, high, dim)
            law = mo.freund(rates, rates[::-1])
            x = law.rvs(100_000, 0)
            costs = (
                microseconds(law.logpdf, x),
                *(microseconds(f, x[:rows]) for f in (law.sf, law.cdf)),
            )
            figures = " | ".join(f"{figure:,.1f}" for figure in (draw_ratio(law), *costs))
            print(f"| {dim} | {low:g} to {high:g} | {figures} |")


if __name__ == "__main__":
    main()
