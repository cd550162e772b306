"""What all graphs share."""

from typing import Any

import dask

from mo_dists import Distribution

# Of an automatic chunk. It is not read from Dask's configuration, which would change the draws.
CHUNK_BYTES = 2**25


def as_task(dist: Any) -> Any:
    """A law as one task that all chunks depend on, so a worker gets it and its tables once."""
    if not isinstance(dist, Distribution):
        raise TypeError(
            f"dist must be a frozen law of mo_dists, such as mo.marshall_olkin(...), got {dist!r}"
        )
    return dask.delayed(dist, traverse=False)
