"""One factor of a min-stable law."""

from typing import NamedTuple

import numpy as np

from ..._numerics import subsets
from ..._numerics.jit import Array
from ..._numerics.rng import Stream, fill_exponential
from . import _sampling as sampling
from ._frailties import Frailty


class Factor(NamedTuple):
    """The terms of a factor that jump, and the components with a positive loading on it."""

    frailties: list[Frailty]
    members: Array
    loadings: Array

    @property
    def equal(self) -> bool:
        return bool(self.loadings.min() == self.loadings.max())

    def ranked(self, x: Array) -> tuple[Array, Array, Array]:
        """The members of each row by rising time, with their times and loadings."""
        order = np.argsort(x[:, self.members])
        ranking = self.members[order]
        times = np.take_along_axis(x, ranking, axis=1)
        return ranking, np.ascontiguousarray(times), np.ascontiguousarray(self.loadings[order])

    def log_block_rates(self, x: Array, deaths: Array) -> Array:
        """log |∂ℓ| by each set of the deaths, which rise in each row. A set is a bit mask."""
        ranking, times, loadings = self.ranked(x)
        places = np.full(x.shape, -1)
        np.put_along_axis(places, ranking, np.arange(self.members.size), axis=1)
        places, rows = np.take_along_axis(places, deaths, axis=1), np.arange(len(x))[:, None]
        tables = [
            frailty.derivatives(times, loadings, np.ascontiguousarray(places))[rows, places]
            for frailty in self.frailties
        ]
        own = np.log(loadings[rows, places]) - self.frailties[0].power * np.log(x[rows, deaths])
        products = np.zeros((len(x), 1))
        for column in np.where(places >= 0, own, -np.inf).T:
            products = np.hstack([products, products + column[:, None]])
        members = subsets.bit_matrix(np.arange(products.shape[1]), deaths.shape[1])
        earliest, sizes = members.argmax(axis=1), members.sum(axis=1)
        return products + np.logaddexp.reduce(tables)[:, earliest, sizes - 1]

    def order_of_deaths(self, stream: Stream, rows: int, equal: bool) -> tuple[Array, Array]:
        """The members, picked in turn in proportion to their loadings, and those loadings."""
        if equal:
            victims = np.empty((rows, self.members.size), np.int64)
            sampling.shuffled_rows(stream, self.members, victims)
            return victims, self.loadings[None]
        barriers = np.empty((rows, self.members.size))
        fill_exponential(stream, barriers.ravel())
        order = np.argsort(barriers / self.loadings)
        return self.members[order], self.loadings[order]
