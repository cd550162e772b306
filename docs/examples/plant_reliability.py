"""A cooling plant, from its counts of failure events to its unreliability and its weak points.

It has three trains, each a pump and a valve, and needs one of them. It also needs one of two
generators, and its single intake. The counts are made up.
"""

import matplotlib.pyplot as plt
import numpy as np

import mo_dists as mo
from mo_dists import reliability as rel

MISSION = 720.0  # hours without repair
RECORDS = {  # how many events failed 1, 2, … of a group, and in how many group-hours
    "pump": ([41, 3, 1], 1.2e6),
    "valve": ([17, 1, 0], 2.0e6),
    "generator": ([52, 2], 0.9e6),
}
NAMES = [f"{kind} {'ABC'[i]}" for kind, (n, _) in RECORDS.items() for i in range(len(n))]
NAMES.append("intake")
INTAKE_RATE = 2e-7

fits = {kind: rel.fit_events(*record) for kind, record in RECORDS.items()}
plant = mo.independent([*(fit.dist for fit in fits.values()), INTAKE_RATE])
fails = rel.any_of([rel.path_sets([(0, 3), (1, 4), (2, 5)]), rel.all_of([6, 7]), 8])

life = rel.lifetime(plant, fails)
print(fits["valve"], end="\n\n")
print(f"unreliability at {MISSION:.0f} hours: {life.cdf(MISSION):.3e}")
print(f"mean life: {life.mean():,.0f} hours")
print(f"with pump A found failed: {rel.probability(plant, fails, MISSION, given=0):.3e}")

# No event ever failed all three valves. What if that rate is as high as the data allow?
valve_rates = fits["valve"].params["size_rates"].copy()
valve_rates[2] = fits["valve"].conf_int(0.95)["size_rates"][1][2]
valves = mo.exchangeable_mo(size_rates=valve_rates)
cautious = mo.independent([fits["pump"].dist, valves, fits["generator"].dist, INTAKE_RATE])
print(f"with the unseen event at its upper bound: {rel.probability(cautious, fails, MISSION):.3e}")

shocks = rel.importance(plant, fails, MISSION, of="shocks")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
hours = np.geomspace(10.0, 1e5, 200)
laws = {
    "unseen event at its upper bound": (cautious, "#e0661a", "--"),
    "as fitted": (plant, "#2f6db0", "-"),
    "if failures were independent": (mo.independent(1.0 / plant.mean()), "0.5", ":"),
}
for label, (law, color, style) in laws.items():
    left.loglog(hours, rel.lifetime(law, fails).cdf(hours), style, color=color, label=label)
left.set(title="Unreliability of the plant", xlabel="hours without repair", ylabel="probability")
left.legend(frameon=False, loc="upper left", fontsize=9)

top = shocks.ranking[:8][::-1]
for label, color, common in ("common cause", "#e0661a", True), ("single failure", "#2f6db0", False):
    rows = [row for row, i in enumerate(top) if (len(shocks.labels[i]) > 1) == common]
    bars = right.barh(rows, shocks.fussell_vesely[top[rows]], color=color, label=label)
    right.bar_label(bars, fmt="%.3f", padding=3)
right.set_yticks(range(top.size), [" + ".join(NAMES[j] for j in shocks.labels[i]) for i in top])
right.set(title=f"What matters most at {MISSION:.0f} hours", xlabel="Fussell-Vesely importance")
right.margins(x=0.2)
right.legend(frameon=False, loc="lower right")
figure.savefig("plant.png", dpi=90)
