"""Draw the pictures of the README and of the pages on plots and on min-stable laws.

python docs/examples/pictures.py --into docs/images
"""

import argparse
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import mo_dists as mo
from mo_dists import bernstein as bf
from mo_dists import plot

STYLE = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.titlesize": 10,
    "legend.edgecolor": "0.85",
    "legend.fontsize": 8,
    "legend.handlelength": 1.3,
    "legend.handletextpad": 0.5,
    "legend.framealpha": 1.0,
}
PORTFOLIO = mo.extendible_mo(0.02 * bf.Stable(0.8), 125)


def overview(figure):
    left, right = figure.subplots(1, 2, width_ratios=[1.0, 1.45])
    pair = mo.marshall_olkin({(0,): 1.0, (1,): 1.0, (0, 1): 0.6})
    plot.pair(pair, size=900, random_state=0, s=7, ax=left)
    left.set(xlim=(0, 2.5), ylim=(0, 2.5), xlabel="first lifetime", ylabel="second lifetime")
    left.set_title("Lifetimes that can end together")
    plot.death_count(
        PORTFOLIO, 5.0, label="Marshall-Olkin, same margins", color="#e0661a", ax=right
    )
    right.set(xlabel="defaults in 5 years, of 125 names", xlim=(-1, 127), ylim=(1e-6, 0.4))
    right.set_title("Default counts with a fat tail")


def min_stable(figure):
    psi = 3.0 * bf.Exponential(0.7)
    laws = {
        "F1": mo.min_stable(psi, 2, "F1"),
        "F2": mo.min_stable(psi, 2, "F2"),
        "extendible_mo": mo.extendible_mo(psi, 2),
    }
    for ax, (title, law) in zip(figure.subplots(1, 3, sharey=True), laws.items(), strict=True):
        plot.pair(law.survival_copula(), size=1500, random_state=0, ax=ax)
        ax.set(title=title, aspect="equal")
        ax.label_outer()


def plots(figure):
    (pair, counts), (pickands, fit) = figure.subplots(2, 2)
    law = mo.marshall_olkin({(0,): 1.0, (1,): 0.3, (0, 1): 1.0})
    plot.pair(law.survival_copula(), size=1200, random_state=0, ax=pair).set_title("pair")

    plot.death_count(PORTFOLIO, 5.0, label="stable", ax=counts)
    gamma = mo.extendible_mo(0.02 * bf.Gamma(10.0).normalized(), 125)
    plot.death_count(gamma, 5.0, independent=False, label="gamma", ax=counts)
    counts.set_title("death_count")

    plot.pickands(law, label="Marshall-Olkin", ax=pickands)
    for family in ("F1", "F2"):
        plot.pickands(mo.min_stable(bf.Exponential(0.7), 2, family), label=family, ax=pickands)
    pickands.set_title("pickands")

    x, ends = law.rvs(150, 1), np.random.default_rng(2).uniform(0.3, 2.5, (150, 1))
    data, censored = np.minimum(x, ends), x > ends
    result = mo.marshall_olkin.fit(data, censored=censored)
    plot.fit(result, data, censored=censored, ax=fit).set_title("fit")


def save(draw, inches, path):
    with mpl.rc_context(STYLE):
        figure = Figure(figsize=inches, layout="constrained")
        draw(figure)
        figure.savefig(path, dpi=130)
    with Image.open(path) as image:  # a palette makes the file a third of the size
        image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--into", type=Path, default=Path(), help="the folder for the files")
    folder = parser.parse_args().into
    folder.mkdir(parents=True, exist_ok=True)
    save(overview, (8.0, 3.1), folder / "overview.png")
    save(min_stable, (8.0, 3.0), folder / "min-stable.png")
    save(plots, (8.0, 6.4), folder / "plots.png")
    print(f"The pictures are in {folder}")


if __name__ == "__main__":
    main()
