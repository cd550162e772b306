"""Refuse the models in which PyMC would lose a tie, make one, or count it twice.

PyMC derives a log density from a graph of measurable operations. A mark on each variable that
rests on one of our laws, through a mixture or a `CustomDist` too, lets us see that graph and the
value that it is given.
"""

from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pymc.distributions.distribution import PartialObservedRV
from pymc.logprob.abstract import MeasurableOp, PromisedValuedRV, ValuedRV, _logprob
from pymc.logprob.cumsum import MeasurableCumsum
from pymc.logprob.linalg import MeasurableMatMul
from pymc.logprob.mixture import MeasurableSwitchMixture
from pymc.logprob.rewriting import logprob_rewrites_db
from pymc.logprob.transform_value import TransformedValue
from pymc.logprob.transforms import LocTransform, MeasurableTransform, ScaleTransform
from pymc.logprob.utils import get_related_valued_nodes
from pytensor.compile import SharedVariable
from pytensor.compile.ops import ViewOp
from pytensor.graph import Apply, Constant, graph_inputs, node_rewriter
from pytensor.graph.rewriting.basic import dfs_rewriter
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.random.op import RandomVariable

from ._variable import UNOBSERVED, LawRV

_MISSING = (
    "observed has a missing value{}, which PyMC cannot impute under a law with ties. Give a "
    "missing lifetime as 0, marked in censored=; or drop the row"
)
_TRANSFORMED = (
    "a variable of mo_dists_pymc cannot be transformed, except by one shift or change of sign for "
    "all components: PyMC would lose its ties, or count them twice in the Jacobian. Scale the "
    "rates or change the hazards instead, give a copula its margin with Joint, or transform the "
    "data back"
)


def require_exact_data(data: Any) -> None:
    """Refuse data that PyMC would round or impute."""
    if pytensor.config.floatX != "float64":
        raise ValueError(
            f"under floatX={pytensor.config.floatX!r} PyMC rounds the data, which makes false "
            "ties; set pytensor.config.floatX to 'float64' before building the model"
        )
    if np.isnan(data).any():
        raise ValueError(_MISSING.format(f" at {np.argwhere(np.isnan(data))[0].tolist()}"))


def _steps_from_laws(variable: Any) -> list[Apply]:
    """The operations that lead from our laws to a variable. There are none if it rests on none."""
    node, op = variable.owner, getattr(variable.owner, "op", None)
    if isinstance(op, RandomVariable) or not isinstance(op, MeasurableOp | PromisedValuedRV):
        return [node] if isinstance(op, LawRV) and not op.law.is_count else []
    steps = [step for source in node.inputs for step in _steps_from_laws(source)]
    return [*steps, node] if steps else []


def _distorts_ties(step: Any) -> bool:
    if isinstance(step.op, MeasurableSwitchMixture):
        return not all(step.inputs[0].broadcastable)
    if not isinstance(step.op, MeasurableTransform):
        return isinstance(step.op, MeasurableMatMul | MeasurableCumsum)
    transform, operand = step.op.transform_elemwise, step.inputs[-1]
    if isinstance(transform, ScaleTransform):
        return not (isinstance(operand, Constant) and (operand.data == -1).all())
    return not (isinstance(transform, LocTransform) and operand.broadcastable[-1])


def _refusal(variable: Any) -> str | None:
    if isinstance(variable.owner.op, PartialObservedRV):
        return _MISSING.format("")
    steps = _steps_from_laws(variable)
    can_tie = any(step.op.law.can_tie for step in steps if isinstance(step.op, LawRV))
    return _TRANSFORMED if can_tie and any(map(_distorts_ties, steps)) else None


class _Tied(MeasurableOp, ViewOp):
    """The mark. An error raised in a rewrite would only be logged, so its `logp` raises them."""


@node_rewriter([ValuedRV])
def _mark(fgraph: Any, node: Apply) -> Any:
    variable, value = node.inputs
    if not _steps_from_laws(variable) or isinstance(variable.owner.op, _Tied):
        return None
    # Outputs that have one density between them must stay together, unless they are refused.
    joint = len(get_related_valued_nodes(fgraph, variable.owner)) > 1
    if joint and not _refusal(variable):
        return None
    return [node.op(_Tied()(variable), value)]


logprob_rewrites_db.register("mo_dists_ties", dfs_rewriter(_mark), "basic", position=4.5)


@_logprob.register(_Tied)
def _logp(op: _Tied, values: Any, variable: Any, **kwargs: Any) -> Any:
    (value,), node = values, variable.owner
    if reason := _refusal(variable):
        raise ValueError(reason)
    # Either shows that a model asks. `pm.logp` takes any value, as a frozen law does.
    if "use_jacobian" in kwargs or isinstance(getattr(value.owner, "op", None), TransformedValue):
        if not all(isinstance(v, Constant | SharedVariable) for v in graph_inputs([value])):
            raise ValueError(UNOBSERVED)
        require_exact_data(value.data if isinstance(value, Constant) else [])
        if not isinstance(value, Constant):
            value = CheckAndRaise(ValueError, _MISSING.format(""))(value, ~pt.isnan(value).any())
    return _logprob(node.op, (value,), *node.inputs, **kwargs)
