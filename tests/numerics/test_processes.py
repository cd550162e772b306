"""Kernels in other processes and threads: caching, `fork`, read-only installs and Ctrl-C."""

import os
import shutil
import signal
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import mo_dists as mo
import mo_dists_dask
from mo_dists import bernstein as bf
from tests.support import ROOT

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork and POSIX signals")
PRELUDE = """
import numpy as np, mo_dists as mo
from mo_dists import bernstein as bf
law = mo.marshall_olkin({(0,): 1.0, (1,): 2.0, (0, 1): 0.5})
"""
COUNT_COMPILATIONS = """
from numba.core import event
with event.install_recorder("numba:compile") as compiled:
    print(law.rvs(100_000, 0).sum(), len(compiled.buffer))
"""


def run(script, prelude="", cwd=ROOT, **environment):
    code = prelude + PRELUDE + textwrap.dedent(script)
    inherited = {k: v for k, v in os.environ.items() if k != "PYTHONPATH"}
    done = subprocess.run(
        [sys.executable, "-c", code],
        capture_output=True,
        text=True,
        cwd=cwd,
        env=inherited | environment,
        timeout=600,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_a_second_process_compiles_nothing():
    first, second = run(COUNT_COMPILATIONS), run(COUNT_COMPILATIONS)
    assert second == [first[0], "0"]


@pytest.mark.slow
def test_read_only_install(tmp_path):
    """A file in the place of each cache folder blocks it, even for root."""
    copy = tmp_path / "mo_dists"
    shutil.copytree(ROOT / "mo_dists", copy, ignore=shutil.ignore_patterns("__pycache__"))
    (copy / "__pycache__").touch()
    (tmp_path / "blocked").touch()

    def draw(home):
        place = str(tmp_path / home)
        return run(
            COUNT_COMPILATIONS, cwd=tmp_path, HOME=place, XDG_CACHE_HOME=place, NUMBA_CACHE_DIR=""
        )

    nowhere, at_home, again = draw("blocked"), draw("home"), draw("home")
    assert nowhere[0] == at_home[0] == again[0]
    assert nowhere[1] != "0"
    assert again[1] == "0"


@posix_only
def test_after_fork():
    script = """
    import multiprocessing
    def draw(seed):
        return law.rvs(300_000, seed).sum()
    here = draw(1)
    with multiprocessing.get_context("fork").Pool(2) as pool:
        same, one, other = pool.map(draw, [1, None, None], 1)
    print(here == same, one != other)
    """
    assert run(script) == ["True", "True"]


def test_under_the_callers_threads():
    law = mo.extendible_mo(bf.Stable(0.5), 40)

    def work(seed):
        return law.logpdf(law.rvs(10_000, seed))

    with ThreadPoolExecutor(6) as pool:
        results = list(pool.map(work, range(6)))
    assert all(np.array_equal(result, work(seed)) for seed, result in enumerate(results))


@pytest.mark.slow
@posix_only
@pytest.mark.parametrize(
    "call",
    [
        "mo.extendible_mo(bf.Exponential(1e5), 2).rvs(size, method='lfm')",
        "mo.extendible_mo(bf.Stable(0.5), 99).cdf(np.broadcast_to(np.r_[1.0:100], (size, 99)))",
        "[mo.marshall_olkin(np.ones(2**12 - 1)).death_set_generator() for _ in range(size)]",
    ],
)
def test_ctrl_c_stops_a_call_that_would_take_hours(call):
    script = f"""
    import signal
    def call(size):
        {call}
    call(1)
    signal.signal({int(signal.SIGALRM)}, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.3)
    try:
        call(10**7)
    except KeyboardInterrupt:
        print("stopped")
    """
    assert run(script) == ["stopped"]


def test_import_loads_no_optional_package():
    script = """
    import sys
    law.logpdf(law.rvs(3))
    print(*(name in sys.modules for name in ("pandas", "matplotlib", "pymc", "scipy.stats")))
    """
    assert set(run(script)) == {"False"}


COUNT_THREADS = """
import threading
started, start = [], threading.Thread.start
threading.Thread.start = lambda thread: (started.append(thread), start(thread))
x = np.ones((300_000, 2))
"""


def test_numbas_thread_limit_holds_and_its_threads_are_not_started():
    script = """
    import numba
    from numba.np.ufunc import parallel
    law.sf(x)
    print(parallel._is_initialized)
    numba.set_num_threads(1)
    started.clear()
    law.sf(x), law.rvs(300_000), law.rvs(300_000, workers=2)
    print(len(started))
    """
    assert run(COUNT_THREADS + textwrap.dedent(script)) == ["False", "0"]


def test_a_dask_task_starts_no_threads(monkeypatch):
    law, started = mo.extendible_mo(bf.Gamma(1.0), 600), []
    lazy = mo_dists_dask.logpdf(law, mo_dists_dask.rvs(law, 1000, random_state=0))
    monkeypatch.setattr("threading.Thread.start", started.append)
    assert np.isfinite(lazy.compute(scheduler="synchronous")).all()
    assert started == []


def test_draws_where_no_thread_can_start(monkeypatch):
    """As in `atexit` from Python 3.12 on."""

    def refuse(thread):
        raise RuntimeError("can't create new thread at interpreter shutdown")

    law = mo.marshall_olkin([1.0, 2.0, 0.5])
    expected = law.rvs(300_000, 0)
    monkeypatch.setattr("threading.Thread.start", refuse)
    assert np.array_equal(law.rvs(300_000, 0), expected)


def test_draws_while_python_shuts_down():
    script = """
    import atexit, threading
    expected = law.rvs(300_000, 0)

    def draw():
        threading.main_thread().join()
        print(np.array_equal(law.rvs(300_000, 0), expected), flush=True)

    threading.Thread(target=draw).start()
    atexit.register(lambda: print(np.array_equal(law.rvs(300_000, 0), expected)))
    """
    assert run(script) == ["True", "True"]


def test_numpys_global_state_serves_as_a_seed():
    script = """
    np.random.seed(1)
    one = law.rvs(3, np.random)
    print(np.array_equal(one, law.rvs(3, np.random.RandomState(1))))
    """
    assert run(script) == ["True"]
