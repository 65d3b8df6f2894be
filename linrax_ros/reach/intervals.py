"""Interval arithmetic on a JAX function, in midpoint-radius form and rounded outward.

The certificate rests on these rules rather than on immrax's, which do not round outward and are
unsound on branches. Leaving a function's domain gives an infinite or NaN radius.
"""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.extend.core import ClosedJaxpr, Literal

from linrax_ros.errors import InputError

# Covers one operation's rounding, in midpoint and radius, and a maths library 16 ulp out.
_ROUNDING = 32 * float(np.finfo(np.float64).eps)


class Interval(NamedTuple):
    """All values within `radius` of `mid`, entry by entry."""

    mid: Array
    radius: Array

    @property
    def magnitude(self) -> Array:
        return jnp.abs(self.mid) + self.radius


def enclose(function: Callable[..., Array], *arguments: Interval) -> Interval:
    """Return an interval that holds `function`'s value at every point of the arguments."""
    traced = jax.make_jaxpr(function)(*(argument.mid for argument in arguments))
    (result,) = _interpret(traced, arguments)
    return _lift(result)


def require_smooth(function: Callable[..., Array], *sizes: int) -> None:
    """Raise `InputError`, naming the operation, unless `enclose` is sound on `function`.

    Every accepted operation is smooth, so Taylor's theorem holds for what is accepted.
    `sizes` are the lengths of the function's vector arguments.
    """
    vectors = [jax.ShapeDtypeStruct((size,), float) for size in sizes]
    jax.eval_shape(partial(enclose, function), *(Interval(vector, vector) for vector in vectors))  # type: ignore[arg-type]


def _interpret(traced: ClosedJaxpr, arguments: Sequence[Any]) -> list[Any]:
    """Evaluate a traced function. Whatever depends on no interval is a constant of the model."""
    jaxpr = traced.jaxpr
    values = dict(zip((*jaxpr.constvars, *jaxpr.invars), (*traced.consts, *arguments), strict=True))

    def read(atom: Any) -> Any:
        return atom.val if isinstance(atom, Literal) else values[atom]

    for equation in jaxpr.eqns:
        operands = [read(atom) for atom in equation.invars]
        primitive, options = equation.primitive, equation.params
        if primitive.name in ("jit", "pjit"):
            try:
                results = _interpret(options["jaxpr"], operands)
            except InputError as error:
                raise InputError(f"{error}, inside {options['name']!r}") from None
        else:
            if any(isinstance(operand, Interval) for operand in operands):
                outcome = _apply(primitive, operands, options)
            else:
                outcome = primitive.bind(*operands, **options)
            results = outcome if primitive.multiple_results else [outcome]
        values.update(zip(equation.outvars, results, strict=True))
    return [read(atom) for atom in jaxpr.outvars]


def _apply(primitive: Any, operands: list[Any], options: dict[str, Any]) -> Any:
    name, bind = primitive.name, partial(primitive.bind, **options)
    widening = name == "convert_element_type" and options["new_dtype"] == operands[0].mid.dtype
    if name in _REARRANGEMENTS or widening:
        return _rearrange(bind, operands, primitive.multiple_results)
    if name == "integer_pow":
        return _power(operands[0], options["y"])
    if name == "dot_general":
        return _bilinear(bind, *map(_lift, operands))
    if name == "reduce_sum":
        (terms,) = operands
        slack = _ROUNDING * terms.mid.size * bind(terms.magnitude)
        return Interval(bind(terms.mid), bind(terms.radius) + slack)
    if name not in _RULES:
        raise InputError(f"no sound interval rule exists for the operation {name!r}")
    return _RULES[name](*operands)


def _lift(value: Any) -> Interval:
    if isinstance(value, Interval):
        return value
    return Interval(jnp.asarray(value), jnp.zeros_like(value))


def _outward(mid: Array, radius: Array) -> Interval:
    return Interval(mid, radius + _ROUNDING * (jnp.abs(mid) + radius))


def _rearrange(bind: Callable[..., Any], operands: list[Any], several: bool) -> Any:
    def part(operand: Any, index: int) -> Any:
        is_index = not isinstance(operand, Interval) and jnp.result_type(operand).kind in "iu"
        return operand if is_index else _lift(operand)[index]

    mid, radius = (bind(*(part(operand, index) for operand in operands)) for index in (0, 1))
    return list(map(Interval, mid, radius)) if several else Interval(mid, radius)


def _add(left: Any, right: Any) -> Interval:
    left, right = _lift(left), _lift(right)
    return _outward(left.mid + right.mid, left.radius + right.radius)


def _negate(x: Any) -> Any:
    return Interval(-x.mid, x.radius) if isinstance(x, Interval) else -x


def _multiply(left: Any, right: Any) -> Interval:
    if not isinstance(left, Interval):
        left, right = right, left
    if not isinstance(right, Interval):
        return _outward(left.mid * right, left.radius * jnp.abs(right))
    radius = jnp.abs(left.mid) * right.radius + left.radius * right.magnitude
    return _outward(left.mid * right.mid, radius)


def _bilinear(bind: Callable[..., Array], left: Interval, right: Interval) -> Interval:
    radius = bind(jnp.abs(left.mid), right.radius) + bind(left.radius, right.magnitude)
    slack = _ROUNDING * left.mid.size * bind(left.magnitude, right.magnitude)
    return Interval(bind(left.mid, right.mid), radius + slack)


def _nearest_to_zero(x: Interval) -> Array:
    return jnp.maximum(jnp.abs(x.mid) - x.radius, 0)


def _reciprocal(x: Any) -> Any:
    if not isinstance(x, Interval):
        return 1 / jnp.asarray(x)
    return _outward(1 / x.mid, x.radius / (jnp.abs(x.mid) * _nearest_to_zero(x)))


def _power(x: Interval, exponent: int) -> Interval:
    if exponent == 0:
        return _lift(jnp.ones_like(x.mid))
    return reduce(_multiply, [x if exponent > 0 else _reciprocal(x)] * abs(exponent))


def _wave(value: Array, slope: Array, radius: Array) -> Interval:
    return _outward(value, jnp.minimum(radius * (jnp.abs(slope) + radius / 2), 2))


def _sin(x: Interval) -> Interval:
    return _wave(jnp.sin(x.mid), jnp.cos(x.mid), x.radius)


def _cos(x: Interval) -> Interval:
    return _wave(jnp.cos(x.mid), jnp.sin(x.mid), x.radius)


def _sqrt(x: Interval) -> Interval:
    root = jnp.sqrt(x.mid)
    return _outward(root, x.radius / (root + jnp.sqrt(x.mid - x.radius)))


def _tanh(x: Interval) -> Interval:
    slope = jnp.minimum(4 * jnp.exp(-2 * _nearest_to_zero(x)), 1)
    return _outward(jnp.tanh(x.mid), slope * x.radius)


_RULES: dict[str, Callable[..., Interval]] = {
    "add": _add,
    "add_any": _add,
    "sub": lambda left, right: _add(left, _negate(right)),
    "neg": _negate,
    "mul": _multiply,
    "div": lambda left, right: _multiply(left, _reciprocal(right)),
    "square": lambda x: _multiply(x, x),
    "sqrt": _sqrt,
    "rsqrt": lambda x: _reciprocal(_sqrt(x)),
    "sin": _sin,
    "cos": _cos,
    "tan": lambda x: _multiply(_sin(x), _reciprocal(_cos(x))),
    "atan": lambda x: _outward(jnp.arctan(x.mid), x.radius / (1 + _nearest_to_zero(x) ** 2)),
    "tanh": _tanh,
    "exp": lambda x: _outward(jnp.exp(x.mid), jnp.exp(x.mid) * jnp.expm1(x.radius)),
    "log": lambda x: _outward(jnp.log(x.mid), x.radius / _nearest_to_zero(x)),
}

_REARRANGEMENTS = frozenset(
    {
        "broadcast_in_dim",
        "concatenate",
        "copy",
        "dynamic_slice",
        "gather",
        "reshape",
        "rev",
        "slice",
        "split",
        "squeeze",
        "stack",
        "transpose",
        "unstack",
    }
)
