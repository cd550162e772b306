"""A Dask cluster of two processes that listens only on this machine."""

import contextlib

from distributed import Client, LocalCluster


@contextlib.contextmanager
def local_client(memory_limit="auto"):
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        memory_limit=memory_limit,
        host="127.0.0.1",
        dashboard_address=None,
        # With no dashboard the scheduler still serves its status, by default on a fixed port.
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )
    with cluster, Client(cluster) as client:
        yield client
