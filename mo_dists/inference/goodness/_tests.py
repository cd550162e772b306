"""Tests of a law against data: one on the minima, and one on the pattern of ties."""

import textwrap
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..._base import checks as check
from ..._base.distribution import Distribution, origin_of
from ..._base.types import Integer, Seed
from ..._likelihood.data import LifetimeData
from ..._likelihood.observations import NanPolicy
from ..._likelihood.ties import events_of
from ..._numerics.doubles import SAFE_MIN
from ..._numerics.jit import Array
from .._data import Sample, warn_of_ranks
from .._origin import Origin, Refit, effects_of, with_effects
from .._progress import with_progress
from .._result import FitResult
from ..fits._ranks import RankFit
from ..optimize._curves import with_equal_ties
from ._study import Groups, Study, classes, upper_times

_MAX_PAIRS_DIM = 12
_REFERENCE_COPIES = 10  # of the data's size, simulated for a fitted law's expected counts
_REFERENCE_VALUES = 2**16  # beyond which fewer copies serve
ANSCOMBE = 0.375  # added to a count, it gives the root an even variance
_SAME_STATISTIC = 1e-12  # by which rounding may part two equal statistics
_MIN_VARIANCE, _MIN_SPREAD = 0.02, 1e-6  # floors for a root and a distance that hardly vary


class Outcome(NamedTuple):
    """One test. A large statistic and a small p-value speak against the law."""

    statistic: float
    pvalue: float


@dataclass(frozen=True, repr=False)
class GoodnessOfFit:
    """The outcome of `goodness_of_fit`. Print it for a summary.

    Attributes
    ----------
    minimum, ties : (statistic, pvalue)
        The test on the minimum of each row, and that on the pattern of ties.
    pvalue : float
        Of both together: twice the smaller one.
    refitted : bool
        Whether the p-values allow for parameters fitted to these data.
    method : str
        How they were found, and when they are valid.
    """

    minimum: Outcome
    ties: Outcome
    refitted: bool
    method: str

    @property
    def pvalue(self) -> float:
        """The p-value of both tests together: twice the smaller one, and at most 1."""
        return min(2.0 * self.minimum.pvalue, 2.0 * self.ties.pvalue, 1.0)

    def __repr__(self) -> str:
        lines = [f"{'':8}  {'statistic':>9}  {'p-value':>9}"]
        for name, test in (("minimum", self.minimum), ("ties", self.ties)):
            lines.append(f"{name:8}  {test.statistic:9.4f}  {test.pvalue:9.3g}")
        lines += [
            f"{'together':8}  {'':9}  {self.pvalue:9.3g}",
            "",
            textwrap.fill(self.method, 100),
        ]
        return "\n".join(lines)


def goodness_of_fit(
    dist: Distribution | FitResult[Distribution],
    data: ArrayLike | LifetimeData,
    *,
    censored: ArrayLike | None = None,
    nan_policy: NanPolicy = "raise",
    n_resamples: Integer = 499,
    random_state: Seed = None,
    rng: Seed = None,
    progress: bool = False,
) -> GoodnessOfFit:
    """Test whether data come from a law.

    One test compares the minimum of each row with its law. The other compares how often blocks of
    each size occur, who is tied with whom, and who dies first.

    Parameters
    ----------
    dist : Distribution or FitResult
        Given a fit or its `.dist`, and the data that it was made from, each simulated sample is
        fitted anew, so that the p-values allow for the fitting. Any other law counts as chosen
        without these data; if it was not, the p-values are too large.
    data, censored, nan_policy
        As for `fit`. Simulated samples are recorded like the data: with their censoring, rounding
        or common inspections, entry and covariates. Weights must be whole numbers.
    n_resamples : int
        The number of simulated samples. No simulated p-value is under 1 / (n_resamples + 1).
    random_state, rng
        Two names for the seed.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    GoodnessOfFit
        Both tests and their joint `pvalue`. A small one speaks against the law.

    References
    ----------
    Sloot (2022), Appendix D, for the test on the minimum.

    Examples
    --------
    >>> import mo_dists as mo
    >>> data = mo.marshall_olkin.rvs({(0,): 1.0, (1,): 3.0, (0, 1): 1.0}, size=300, rng=0)
    >>> mo.goodness_of_fit(mo.exchangeable_mo.fit(data), data, n_resamples=99, rng=0).ties.pvalue
    0.01
    """
    check.instance("dist", dist, Distribution | FitResult, "a frozen law or the result of a fit")
    if isinstance(dist, RankFit):
        raise ValueError(
            "dist must not be a fit to ranks, as ranks break the ties that this test counts; "
            "compare the .distance of such fits, or test a fit of mo.joint"
        )
    law = dist.dist if isinstance(dist, FitResult) else dist
    origin = origin_of(law)
    n_resamples = check.integer("n_resamples", n_resamples, 1)
    generator = check.generator("random_state", check.seed_argument(random_state, rng))
    given = Sample.of(data, censored, nan_policy)
    given.require_match(law)
    warn_of_ranks(law, given.x)
    given, effects = with_effects(dist, given)
    refit = origin.refit_for(law, given) if isinstance(origin, Origin) else None
    study = Study(given)
    seen, imitated = study.data, study.imitated()

    def measures(law: Distribution, effects: Array, sample: Sample) -> tuple[float, list[Array]]:
        groups = classes(law, seen, effects)
        counts = _tie_counts(law, upper_times(sample), sample.censored)
        roots = [np.sqrt(count + ANSCOMBE) for count in counts]
        if refit:
            copies = min(max(_REFERENCE_VALUES // sample.x.size, 1), _REFERENCE_COPIES)
            like = None if sample is seen else sample
            x, _, flags = study.record(study.draw(groups, copies, generator), generator, like)
            expected = [np.sqrt(count / copies + ANSCOMBE) for count in _tie_counts(law, x, flags)]
            roots = [root - other for root, other in zip(roots, expected, strict=True)]
        survival, died = _first_deaths(groups, sample, generator)
        return _distance(survival, died if imitated else None), roots

    samples, failures = study.samples(law, effects, n_resamples, generator), 0
    measured = [measures(law, effects, seen)]
    for _ in with_progress("bootstrap", range(n_resamples), progress):
        for sample in samples:
            if fitted := _fitted(refit, sample) if refit else (law, effects):
                measured.append(measures(*fitted, sample))
                break
            if (failures := failures + 1) > 10 + len(measured):
                raise ValueError(
                    "the fit fails for most samples like these data, so there is no p-value"
                )
    distances, roots = zip(*measured, strict=True)
    minimum = _ranked(np.array(distances))
    if not (refit or imitated):
        minimum = minimum._replace(pvalue=float(scipy.stats.kstwo.sf(distances[0], seen.count)))
    ties = _ranked(
        np.max([_unusual(np.array(group)) for group in zip(*roots, strict=True)], axis=0)
    )
    method = [
        f"The p-values allow for the fitting: {n_resamples} simulated samples were fitted anew."
        if refit
        else "The p-values are valid only if the law was chosen without these data."
        + " They are not the data that it was fitted to." * (origin is not None),
        f"Simulated as in the data: {', '.join(imitated)}." * bool(imitated),
        f"{failures} more samples could not be fitted." * (failures > 0),
        *given.notes(),
    ]
    return GoodnessOfFit(minimum, ties, refit is not None, " ".join(filter(None, method)))


def _fitted(refit: Refit[Distribution], sample: Sample) -> tuple[Distribution, Array] | None:
    """The law and the effects. The real data could be fitted, so those like them must be too."""
    if sample.censored is not None and sample.censored.all():
        return None
    try:
        result = refit(sample)
    except ValueError:
        return None
    return (result.dist, effects_of(result, sample)) if result.success else None


def _first_deaths(groups: Groups, data: Sample, rng: np.random.Generator) -> tuple[Array, Array]:
    """For each row, the chance to last as long after entry as it did, and whether a death ended it.

    For a death in an interval it is drawn between the chances at its ends, which keeps it uniform.
    """
    entry, (lower, upper) = data.entries, data.bounds
    present = (upper < np.inf) | (lower != entry)
    low, high = (np.where(present, ends - entry, np.inf) for ends in (lower, upper))
    first = low.min(axis=1, keepdims=True)
    died = ((low == first) & (high < np.inf)).any(axis=1)

    def chance(durations: Array) -> Array:
        out, known = np.empty(len(entry)), present.any(axis=1, keepdims=True)
        points = entry + np.where(known, durations, 0.0)
        points = np.where(present, points, -np.inf if data.entry is None else entry)
        for rows, law in groups:
            if data.entry is None:
                out[rows] = law.sf(points[rows])
            else:
                out[rows] = np.exp(law.logsf(points[rows]) - law.logsf(entry[rows]))
        return out

    survival = chance(first)
    if data.has_intervals:
        later = chance(np.where(died[:, None], high.min(axis=1, keepdims=True), first))
        survival += rng.random(len(survival)) * (later - survival)
    rows = present.any(axis=1)
    return survival[rows], died[rows]


def _distance(survival: Array, died: Array | None) -> float:
    """Kolmogorov's distance or, given who `died`, that of observed and expected first deaths."""
    count = survival.size
    if died is None:
        excess = np.sort(survival) - np.arange(count) / count
        return float(max(excess.max(), 1.0 / count - excess.min()))
    order = np.argsort(-survival)
    hazards, died = -np.log(np.maximum(survival[order], SAFE_MIN)), died[order]
    excess = np.cumsum(died) - np.cumsum(hazards) - hazards * np.arange(count)[::-1]
    return float(max(excess.max(), (died - excess).max()) / count)


def _tie_counts(law: Distribution, x: Array, censored: Array | None) -> list[Array]:
    """Groups of counts: blocks by size, ties by component, first deaths, and ties by pair."""
    x, dim = np.array(with_equal_ties(law, x), order="C"), x.shape[1]
    censored = None if censored is None or not censored.any() else np.array(censored, order="C")
    if not (x.min() > 0.0 and x.max() < np.inf):  # only the order matters
        x = scipy.stats.rankdata(x, "min", axis=1)
    events = events_of(x, censored, located=True)
    places, sizes = events.places, events.dying[events.places]
    blocks = np.bincount(events.dying[events.dying > 0], minlength=dim + 1)
    smallest = np.unique(np.append(np.minimum(np.round(1.3 ** np.arange(60)), dim), dim))
    deaths = np.where(sizes > 0, x, np.inf)
    counts = [
        np.add.reduceat(blocks, smallest.astype(int)),
        np.count_nonzero(sizes > 1, axis=0),
        np.count_nonzero((deaths == deaths.min(axis=1, keepdims=True)) & (sizes > 0), axis=0),
    ]
    if 2 < dim <= _MAX_PAIRS_DIM:
        i, j = np.triu_indices(dim, 1)
        counts.append(np.count_nonzero((places[:, i] == places[:, j]) & (sizes[:, i] > 1), axis=0))
    return counts


def _unusual(roots: Array) -> Array:
    """How far each sample's row lies from the others. All rows are treated alike."""
    squares = ((roots - roots.mean(axis=0)) ** 2 / (roots.var(axis=0) + _MIN_VARIANCE)).sum(axis=1)
    return (squares - squares.mean()) / (squares.std() + _MIN_SPREAD)


def _ranked(statistics: Array) -> Outcome:
    """The first statistic, and the share of all that are as large."""
    return Outcome(
        float(statistics[0]), float(np.mean(statistics >= statistics[0] - _SAME_STATISTIC))
    )
