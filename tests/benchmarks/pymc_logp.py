"""`logp` with gradient of an extendible Gamma model, over that of `pm.Weibull` on its values.

Both have 1000 rows at d = 125 and two free parameters. The target is a ratio of at most 1.
Then the seconds that it takes to compile a model whose 40 shocks vary by row.
"""

import itertools

import numpy as np
import pymc as pm

import mo_dists as mo
import mo_dists_pymc as pmo
from mo_dists import bernstein as bf

from .timing import ratio, seconds

ROWS, DIM = 1000, 125


def extendible(c, a, data):
    pmo.ExtendibleMO("x", c * bf.Gamma(a), DIM, observed=data)


def weibull(shape, scale, data):
    pm.Weibull("x", shape, scale, observed=data)


def logp_with_gradient(likelihood, x, mutable):
    """The function that NUTS calls, and the variable that holds the data, if any."""
    with pm.Model() as model:
        data = pm.Data("data", x) if mutable else x
        likelihood(pm.LogNormal("first"), pm.LogNormal("second"), data)
    function = model.logp_dlogp_function(ravel_inputs=True)
    function.set_extra_values({})
    return function


def regression(count, rows=200):
    """The function that NUTS calls, for `count` shocks whose rates each have their own slope."""
    sets = [s for size in (1, 2) for s in itertools.combinations(range(9), size)][:count]
    x = mo.marshall_olkin(dict.fromkeys(sets, 1.0)).rvs(rows, 0)
    with pm.Model() as model:
        z = pm.Data("z", np.linspace(-1.0, 1.0, rows))
        level, slope = (pm.Normal(name, shape=count) for name in ("level", "slope"))
        rates = {s: pm.math.exp(level[j] + slope[j] * z) for j, s in enumerate(sets)}
        pmo.MarshallOlkin("x", rates, observed=x)
    function = model.logp_dlogp_function(ravel_inputs=True)
    function.set_extra_values({})
    assert np.isfinite(function(np.zeros(2 * count))[0])


def main():
    print(f"PyMC {pm.__version__}\n")
    print("| Gamma(a) | distinct times a row | data | time over pm.Weibull |")
    print("| --- | --- | --- | --- |")
    for a in (1.0, 100.0):
        x = mo.extendible_mo(a * bf.Gamma(a), DIM).rvs(ROWS, 0)
        distinct = 1 + np.count_nonzero(np.diff(np.sort(x))) / ROWS
        for mutable in (False, True):
            ours, theirs = (logp_with_gradient(f, x, mutable) for f in (extendible, weibull))
            truth, near = np.log([a, a]), np.log([1.1, 0.9])
            assert np.isfinite([ours(truth)[0], theirs(near)[0]]).all()
            cost = ratio(lambda f=ours, p=truth: f(p), lambda f=theirs, p=near: f(p), repeats=101)
            kind = "pm.Data" if mutable else "array"
            print(f"| {a:g} | {distinct:.0f} | {kind} | {cost:.2f} |", flush=True)
    regression(9)  # which leaves the kernels on disk
    print(f"\n40 shocks that vary by row compile in {seconds(lambda: regression(40)):.1f} s")


if __name__ == "__main__":
    main()
