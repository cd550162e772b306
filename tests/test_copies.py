"""Parameters and laws stay what they are in a copy, a pickle and another process."""

import copy
import pickle
import subprocess
import sys
import threading
import warnings

import cloudpickle
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import mo_dists as mo
from mo_dists import additive
from mo_dists import bernstein as bf
from mo_dists import hazards as hz
from tests.copulas.cases import CASES as COPULAS
from tests.lifetimes.cases import CASES as LIFETIMES
from tests.support import ROOT

POINTS = np.array([0.0, 0.3, 1.0, 4.0])
COPIES = [copy.copy, copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))]

numbers = st.floats(0.2, 3.0)


def sums(parts):
    return st.lists(
        st.builds(lambda c, part: c * part, numbers, parts), min_size=1, max_size=3
    ).map(sum)


hazards = sums(
    st.builds(hz.Constant, numbers)
    | st.builds(hz.Weibull, numbers, numbers)
    | st.builds(hz.Gompertz, numbers, numbers)
    | st.builds(hz.PiecewiseConstant, st.tuples(numbers), st.tuples(numbers, numbers))
    | st.builds(lambda shape: hz.as_hazard(stats.gamma(shape)), numbers)
    | st.just(hz.from_function(np.log1p))
).flatmap(lambda hazard: st.sampled_from([hazard, hazard.shifted(0.5)]))
self_decomposable = st.one_of(
    *(st.builds(family, numbers) for family in (bf.Drift, bf.Gamma, bf.InverseGaussian)),
    st.builds(bf.Stable, st.floats(0.2, 1.0)),
)
exponents = sums(
    self_decomposable
    | st.one_of(st.builds(family, numbers) for family in (bf.Killing, bf.Poisson, bf.Exponential))
    | st.builds(bf.Pareto, numbers, numbers)
    | st.just(bf.CompoundPoisson(stats.uniform(1, 1)).stretched(2.0))
)
processes = sums(
    st.builds(additive.Sato, self_decomposable, numbers)
    | st.builds(additive.TimeChanged, exponents, hazards)
    | st.builds(additive.Dirichlet, numbers, hazards)
).flatmap(lambda process: st.sampled_from([process, process.shifted(0.5)]))
parameters = hazards | exponents | processes


def fingerprint(value):
    """Numbers that tell a parameter or a law from any other."""
    if isinstance(value, additive.Process):
        return value(POINTS, 2.0)
    if isinstance(value, hz.Hazard | bf.BernsteinFunction):
        return value(POINTS)
    return value.sf(np.outer([0.3, 0.9], np.linspace(0.5, 1.0, value.dim)))


@settings(max_examples=40, deadline=None, derandomize=True)
@given(parameters, st.sampled_from(COPIES), st.booleans())
def test_a_copied_parameter_adds_like_the_original(parameter, duplicate, used):
    if used:
        fingerprint(parameter)
    twin = duplicate(parameter)
    assert repr(twin) == repr(parameter)
    assert_allclose(fingerprint(2 * twin + parameter), 3 * fingerprint(parameter), rtol=1e-12)


@pytest.mark.parametrize("duplicate", COPIES)
def test_copied_distributions_stay_apart_and_equal_to_their_originals(duplicate):
    shocks = [duplicate(hz.as_hazard(stats.gamma(shape))) for shape in (1, 2, 3, 4)]
    law = mo.generalized_mo({(i,): shock for i, shock in enumerate(shocks)})
    assert_allclose(law.mean(), [1, 2, 3, 4])
    used = stats.gamma(2, scale=1.0)
    used.rvs(3)
    assert (
        len({hz.as_hazard(used), hz.as_hazard(duplicate(used)), duplicate(hz.as_hazard(used))}) == 1
    )


def test_distributions_of_one_name_differ_by_their_state():
    one, other = (stats.rv_histogram(([1.0, n], [0.0, 1.0, 2.0]), density=True) for n in (1.0, 3.0))
    assert_allclose((hz.as_hazard(one) + other)(1.0), -np.log(0.5 * 0.75))


def echo():
    """What the other process does: it sends back the objects, with its numbers for them."""
    values = pickle.load(sys.stdin.buffer)
    cloudpickle.dump((values, [fingerprint(value) for value in values]), sys.stdout.buffer)


@pytest.mark.slow
def test_every_family_and_parameter_in_copies_and_another_process():
    values = [hz.as_hazard(stats.gamma(2.0))]
    settings(max_examples=20, deadline=None, derandomize=True)(
        given(parameters)(lambda parameter: values.append(parameter))
    )()
    values += [case.law for case in LIFETIMES.values()]
    values += [law for case in COPULAS.values() for law in (case.source, case.copula)]
    expected = [fingerprint(value) for value in values]
    command = [sys.executable, "-c", "from tests.test_copies import echo; echo()"]
    sent = cloudpickle.dumps(values)  # the cases hold lambdas
    answer = subprocess.run(command, input=sent, stdout=subprocess.PIPE, cwd=ROOT, check=True)
    returned, abroad = pickle.loads(answer.stdout)
    assert returned[0] == values[0]
    for value, right, back, there in zip(values, expected, returned, abroad, strict=True):
        here = [fingerprint(twin) for twin in (copy.copy(value), copy.deepcopy(value), back)]
        assert_allclose([there, *here], [right] * 4, rtol=1e-13, err_msg=repr(value))


def test_threads_that_call_scipy_leave_the_warning_filters_alone():
    inside, leave = threading.Semaphore(0), [threading.Event(), threading.Event()]

    class Waiting(stats.rv_continuous):
        def _cdf(self, x):
            if (name := threading.current_thread().name).isdigit():
                inside.release()
                leave[int(name)].wait(10)
                warnings.warn("from far in a tail", RuntimeWarning, stacklevel=1)
            return x

    hazard = hz.as_hazard(Waiting(a=0.0, b=1.0))
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        before = list(warnings.filters)
        hazard(0.25)
        threads = [threading.Thread(target=hazard, args=(0.25,), name=name) for name in "01"]
        for thread in threads:
            thread.start()
            assert inside.acquire(timeout=10)
        warnings.warn("the user's own", RuntimeWarning, stacklevel=1)
        for event, thread in zip(leave, threads, strict=True):  # the first in is the first out
            event.set()
            thread.join()
        assert warnings.filters == before
    assert [str(warning.message) for warning in seen] == ["the user's own"]
