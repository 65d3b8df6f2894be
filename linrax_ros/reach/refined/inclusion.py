"""Natural inclusion functions from immrax's interval rules, with its unsound rules refused.

immrax compares the two ends of an interval separately, so its bound on a branch can miss values.
Only the operations listed here may act on an interval. Nothing is rounded outward.
"""

import platform
from collections.abc import Callable, Sequence
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.extend.core import ClosedJaxpr, JaxprEqn, Literal

from linrax_ros.errors import InputError
from linrax_ros.reach.refined.arguments import Box

_ARITHMETIC = frozenset(
    {"add", "add_any", "sub", "neg", "mul", "div", "dot_general", "integer_pow", "square"}
    | {"sin", "cos", "tan", "atan", "tanh", "exp", "sqrt", "log", "log1p"}
)
# These never decrease with any operand, so they act on each end by itself.
_MONOTONE = frozenset(
    {"broadcast_in_dim", "concatenate", "copy", "pad", "reshape", "rev", "select_n", "squeeze"}
    | {"slice", "dynamic_slice", "dynamic_update_slice", "gather", "scatter", "scatter-add"}
    | {"split", "stack", "unstack", "transpose", "reduce_sum", "cumsum", "convert_element_type"}
    | {"clamp", "max", "min", "reduce_max", "reduce_min"}
    | {"asin", "asinh", "atanh", "cbrt", "erf", "exp2", "expm1", "logistic", "sinh"}
)
# These are monotone on each side of zero, in their first operand.
_FOLDED = frozenset({"abs", "cosh", "pow", "rsqrt"})
_KINKED = frozenset({"abs", "clamp", "max", "min", "reduce_max", "reduce_min"})
_CHEAP = frozenset({"add", "add_any", "sub", "neg", "dot_general"})
_CALLS = {"jit": "jaxpr", "custom_jvp_call": "call_jaxpr"}
_DOMAIN_STARTS = {"sqrt": 0.0, "log": 0.0, "log1p": -1.0}


def require_immrax() -> None:
    """Raise `InputError` where immrax is missing, as it is on the oldest and newest Pythons."""
    if find_spec("immrax") is None:
        raise InputError(
            "the method 'embedding' and the tubes of reach.refined need immrax, which is missing. "
            f"It installs on Python 3.11 to 3.13, and this is {platform.python_version()}. "
            "The default method, 'linearized', does not need it."
        )


def include(function: Callable[..., Any], *arguments: Any, smooth: bool = False) -> Any:
    """Return a `Box` for each result of `function`, holding its values on the boxed arguments.

    Raises `InputError`, naming the operation, where that cannot be promised. With `smooth`,
    operations with a kink are refused too.
    """
    require_immrax()
    leaves, layout = jax.tree.flatten(arguments, is_leaf=lambda node: isinstance(node, Box))
    samples = jax.tree.unflatten(layout, _ends(leaves, 0))
    traced, shapes = jax.make_jaxpr(function, return_shape=True)(*samples)
    results = _evaluate(traced, leaves, smooth)
    boxes = [value if isinstance(value, Box) else Box(value, value) for value in results]
    return jax.tree.unflatten(jax.tree.structure(shapes), boxes)


def _evaluate(traced: ClosedJaxpr, arguments: Sequence[Any], smooth: bool) -> list[Any]:
    known: dict[Any, Any] = dict(zip(traced.jaxpr.constvars, traced.consts, strict=True))
    known.update(zip(traced.jaxpr.invars, arguments, strict=True))

    def look_up(atoms: Sequence[Any]) -> list[Any]:
        return [atom.val if isinstance(atom, Literal) else known[atom] for atom in atoms]

    for equation in traced.jaxpr.eqns:
        results = _apply(equation, look_up(equation.invars), smooth)
        known.update(zip(equation.outvars, results, strict=True))
    return look_up(traced.jaxpr.outvars)


def _apply(equation: JaxprEqn, operands: list[Any], smooth: bool) -> list[Any]:
    name, options = equation.primitive.name, equation.params
    boxed = [isinstance(operand, Box) for operand in operands]
    if name in _CALLS:
        try:
            return _evaluate(options[_CALLS[name]], operands, smooth)
        except InputError as error:
            inside = f", inside {options['name']!r}" if "name" in options else ""
            raise InputError(f"{error}{inside}") from None
    if not any(boxed):
        return _bind(equation, operands)
    if smooth and name in _KINKED:
        raise InputError(f"dynamics: a gain needs smooth dynamics, and {name!r} has a kink")
    # An interval never becomes an index or a condition.
    results: list[Any] = [variable.aval for variable in equation.outvars]
    if all(jnp.issubdtype(result.dtype, jnp.floating) for result in results):
        if name in _ARITHMETIC:
            return [_arithmetic(equation, operands)]
        if name in _MONOTONE:
            return list(map(Box, *(_bind(equation, _ends(operands, end)) for end in (0, 1))))
        if name in _FOLDED and not any(boxed[1:]):
            return [_folded(equation, *operands)]
    raise InputError(f"dynamics: there is no sound interval rule for the operation {name!r}")


def _ends(values: Sequence[Any], end: int) -> list[Any]:
    return [value[end] if isinstance(value, Box) else value for value in values]


def _bind(equation: JaxprEqn, operands: list[Any]) -> list[Any]:
    primitive = equation.primitive
    outcome = primitive.bind(*operands, **primitive.get_bind_params(equation.params))
    return outcome if primitive.multiple_results else [outcome]


@cache
def _immrax_rules() -> ModuleType:
    # Imported late, as it takes seconds. It makes arrays, which must not join a trace under way.
    with jax.ensure_compile_time_eval():
        return import_module("immrax.inclusion.nif")


def _arithmetic(equation: JaxprEqn, operands: list[Any]) -> Box:
    rules = _immrax_rules()
    intervals = [rules.Interval(*x) if isinstance(x, Box) else x for x in operands]
    result = rules.inclusion_registry[equation.primitive](*intervals, **equation.params)
    if equation.primitive.name in _CHEAP:
        return Box(result.lower, result.upper)
    # Outside the domain immrax answers [-inf, -inf], which later operations can make finite.
    start = _DOMAIN_STARTS.get(equation.primitive.name, -jnp.inf)
    least = next(x.lower for x in operands if isinstance(x, Box))
    one = jnp.where(least >= start, 1, jnp.nan)
    # XLA repeats a chain of cheap operations for each of its users, but never a division.
    return Box(result.lower / one, result.upper / one)


def _folded(equation: JaxprEqn, box: Box, *constants: Array) -> Box:
    places = (*box, jnp.clip(0, *box))
    values = jnp.stack([_bind(equation, [place, *constants])[0] for place in places])
    # A pole may be approached from either side.
    values = jnp.where(jnp.isinf(values), jnp.nan, values)
    return Box(values.min(axis=0), values.max(axis=0))
