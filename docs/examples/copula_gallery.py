"""A scatter plot of each family of copulas, saved as copulas.png in the current folder."""

import io

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image
from scipy import stats

import mo_dists as mo
from mo_dists import additive
from mo_dists import bernstein as bf
from mo_dists import hazards as hz


def kinked(u):
    """A diagonal under which no pair splits with its smaller value between 0.3 and 0.6."""
    return u - (1 - u) * np.interp(u, [0, 0.3, 0.6, 1], [0, 0.25, 0.25, 0.6])


gmo = mo.generalized_mo({(0,): hz.Weibull(3.0, 1.0), (1,): hz.Weibull(0.6, 0.8), (0, 1): 0.7})
laws = {
    "usl_copula([kinked])": mo.usl_copula([kinked]),
    "usl_equal_diagonals(1, 3)": mo.usl_equal_diagonals(1.0, 3),
    "usl_shock(0.4, 3)": mo.usl_shock(0.4, 3),
    "usl_extendible(0.7, 3)": mo.usl_extendible(0.7, 3),
    "exgmo_copula([(1 + u)² / 4])": mo.exgmo_copula([lambda u: (1 + u) ** 2 / 4]),
    "Marshall-Olkin": mo.marshall_olkin([1.0, 0.3, 0.8]).survival_copula(),
    "Cuadras-Augé": mo.exchangeable_mo([1.0, 1.5]).survival_copula(),
    "Lévy frailty, Stable(0.8)": mo.extendible_mo(bf.Stable(0.8), 3).survival_copula(),
    "Sato frailty, Gamma": mo.extendible_gmo(additive.Sato(0.5 * bf.Gamma(1)), 3).survival_copula(),
    "generalized MO, Weibull": gmo.survival_copula(),
    "Freund": mo.freund((1.0, 1.0), (8.0, 3.0)).survival_copula(),
    "joint: normal and gamma": mo.joint(mo.usl_shock(0.4, 2), [stats.norm(), stats.gamma(2.0)]),
}

figure, axes = plt.subplots(3, 4, figsize=(10, 7.8), layout="constrained")
for ax, (title, law) in zip(axes.flat, laws.items(), strict=True):
    x = law.rvs(1200, random_state=0)
    ax.scatter(x[:, 0], x[:, 1], s=3, linewidths=0, color="#1f4e79")
    ax.set_title(title, fontsize=10)
    ax.set_box_aspect(1)
    ax.tick_params(labelsize=8)
    if isinstance(law, mo.Copula):
        ax.set(xlim=(0, 1), ylim=(0, 1), xticks=[0, 1], yticks=[0, 1])

picture = io.BytesIO()
figure.savefig(picture, dpi=90)
Image.open(picture).convert("RGB").quantize(16).save("copulas.png", optimize=True)
