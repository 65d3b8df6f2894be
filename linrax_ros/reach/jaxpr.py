"""The walk over a traced function that interval and affine arithmetic share."""

from collections.abc import Callable, Sequence
from typing import Any

from jax.extend.core import ClosedJaxpr, Literal


def evaluate(
    traced: ClosedJaxpr, arguments: Sequence[Any], apply: Callable[[Any, list[Any]], Any]
) -> list[Any]:
    """Run `traced`, with `apply(equation, operands)` in place of each primitive."""
    jaxpr = traced.jaxpr
    values = dict(zip((*jaxpr.constvars, *jaxpr.invars), (*traced.consts, *arguments), strict=True))

    def read(atom: Any) -> Any:
        return atom.val if isinstance(atom, Literal) else values[atom]

    for equation in jaxpr.eqns:
        results = apply(equation, [read(atom) for atom in equation.invars])
        several = equation.primitive.multiple_results
        values.update(zip(equation.outvars, results if several else [results], strict=True))
    return [read(atom) for atom in jaxpr.outvars]
