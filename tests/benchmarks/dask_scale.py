"""10^9 values on a local cluster with 1 GB a worker, and again while a worker is lost.

Run as `python -m tests.benchmarks.dask_scale`. It ends with an error if a check fails.
"""

import hashlib
import resource
import sys
import time

import dask
import numpy as np

import mo_dists as mo
import mo_dists_dask as dmo
from mo_dists import bernstein as bf
from tests.plugins.cluster import local_client

ROWS, DIM, LIMIT = 8_000_000, 125, 10**9


def digest(block):
    return np.frombuffer(hashlib.sha256(block).digest(), np.uint8)[None]


def peak_bytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )


def reductions(law):
    """A hash of every chunk, the mean of all values, and the mean log density."""
    x = dmo.rvs(law, ROWS, random_state=0)
    hashes = x.map_blocks(digest, chunks=(1, 32), meta=np.empty((0, 0), np.uint8))
    return dask.delayed(tuple)([hashes, x.mean(), dmo.logpdf(law, x).mean()])


def run(client, law, lose_after=None):
    start = time.perf_counter()
    future = client.compute(reductions(law))
    if lose_after is not None:
        time.sleep(lose_after)
        victim, held = max(client.has_what().items(), key=lambda item: len(item[1]))
        assert held, "the worker must hold results that are then lost"
        assert not future.done(), "the worker must be lost during the run"
        client.restart_workers([victim])
        assert victim not in client.nthreads()
    return future.result(), time.perf_counter() - start


def main():
    law = mo.extendible_mo(0.02 * bf.Stable(0.8), DIM)
    with local_client(LIMIT) as client:
        workers = set(client.nthreads())
        calm, seconds = run(client, law)
        peaks = client.run(peak_bytes)
        spilled = sum(client.run(lambda dask_worker: dask_worker.data.spilled_total.disk).values())
        assert set(peaks) == workers, "a worker was restarted"
        assert max(peaks.values()) < LIMIT
        assert not spilled
        disturbed, longer = run(client, law, lose_after=seconds / 3)
    same = all(map(np.array_equal, calm, disturbed))
    print("| check | outcome |\n| --- | --- |")
    print(f"| values | {ROWS * DIM:,} in {len(calm[0])} chunks, {seconds:.0f} s |")
    print(f"| peak memory of a worker | {max(peaks.values()) / 1e6:.0f} MB of {LIMIT / 1e6:.0f} |")
    print(f"| mean | {calm[1]:.4f}, exactly {law.mean()[0]:.4f} |")
    print(f"| same bits after losing a worker | {same}, {longer:.0f} s |")
    assert same


if __name__ == "__main__":
    main()
