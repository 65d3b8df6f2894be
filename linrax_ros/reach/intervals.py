"""Interval arithmetic on a JAX function, in midpoint-radius form and rounded outward.

The certificate rests on these rules rather than on immrax's, which do not round outward and are
unsound on branches. Leaving a function's domain, or overflowing, gives an infinite or NaN radius.
"""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from linrax_ros.errors import InputError
from linrax_ros.reach.jaxpr import evaluate
from linrax_ros.runtime import in_float64

# Covers one operation's rounding, in midpoint and radius, and a maths library 16 ulp out.
_ROUNDING = 32 * float(np.finfo(np.float64).eps)
# XLA reads and writes anything below the least normal number as zero. This covers a rule's few
# such losses, provided that no rule scales one up afterwards.
_UNDERFLOW = 16 * float(np.finfo(np.float64).tiny)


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
    _require_float64("an argument", traced.jaxpr.invars)
    widened = [Interval(mid, radius + _UNDERFLOW) for mid, radius in arguments]
    (result,) = evaluate(traced, widened, _interpret)
    return _lift(result)


def require_smooth(function: Callable[..., Array], *sizes: int) -> None:
    """Raise `InputError`, naming the operation, unless `enclose` is sound on `function`.

    Every accepted operation is smooth, so Taylor's theorem holds for what is accepted.
    `sizes` are the lengths of the function's vector arguments.
    """
    with in_float64():
        vectors: list[Any] = [jax.ShapeDtypeStruct((size,), float) for size in sizes]
        jax.eval_shape(partial(enclose, function), *map(Interval, vectors, vectors))


def _interpret(equation: Any, operands: list[Any]) -> Any:
    """Evaluate one equation. Whatever depends on no interval is a constant of the model."""
    primitive, options = equation.primitive, equation.params
    if primitive.name in ("jit", "pjit"):
        try:
            return evaluate(options["jaxpr"], operands, _interpret)
        except InputError as error:
            raise InputError(f"{error}, inside {options['name']!r}") from None
    if not any(isinstance(operand, Interval) for operand in operands):
        return primitive.bind(*operands, **options)
    outcome = _apply(primitive, operands, options)
    _require_float64(f"the operation {primitive.name!r}", equation.outvars)
    return outcome


def _require_float64(what: str, variables: Sequence[Any]) -> None:
    for variable in variables:
        if variable.aval.dtype != np.float64:
            raise InputError(f"{what} is in {variable.aval.dtype}, but intervals need float64")


def _require_full_precision(name: str, options: dict[str, Any]) -> None:
    # A `Precision` affects float32 alone, but a dot algorithm rounds any operand to its own type.
    precision = options.get("precision")
    choices = precision if type(precision) is tuple else (precision,)
    exact = all(choice is None or isinstance(choice, lax.Precision) for choice in choices)
    if not exact or options.get("accuracy") is not None:
        raise InputError(f"the operation {name!r} sets its own precision or accuracy")


def _apply(primitive: Any, operands: list[Any], options: dict[str, Any]) -> Any:
    name, bind = primitive.name, partial(primitive.bind, **options)
    _require_full_precision(name, options)
    if name == "gather":
        return _gather(bind, operands[0], operands[1], options["fill_value"])
    widening = name == "convert_element_type" and options["new_dtype"] == operands[0].mid.dtype
    if name in _REARRANGEMENTS or widening:
        return _rearrange(bind, operands, primitive.multiple_results)
    if name == "integer_pow":
        return _power(operands[0], options["y"])
    if name == "dot_general":
        return _bilinear(bind, *map(_lift, operands))
    if name == "reduce_sum":
        (terms,) = operands
        slack = terms.mid.size * (_ROUNDING * bind(terms.magnitude) + _UNDERFLOW)
        return Interval(bind(terms.mid), bind(terms.radius) + slack)
    if name not in _RULES:
        raise InputError(f"no sound interval rule exists for the operation {name!r}")
    return _RULES[name](*operands)


def _lift(value: Any) -> Interval:
    if isinstance(value, Interval):
        return value
    mid = jnp.asarray(value, float)
    return Interval(mid, jnp.full_like(mid, _UNDERFLOW))


def _outward(mid: Array, radius: Array) -> Interval:
    return Interval(mid, radius + _ROUNDING * (jnp.abs(mid) + radius) + _UNDERFLOW)


def _rearrange(bind: Callable[..., Any], operands: list[Any], several: bool) -> Any:
    def part(operand: Any, index: int) -> Any:
        is_index = not isinstance(operand, Interval) and jnp.result_type(operand).kind in "iu"
        return operand if is_index else _lift(operand)[index]

    mid, radius = (bind(*(part(operand, index) for operand in operands)) for index in (0, 1))
    return list(map(Interval, mid, radius)) if several else Interval(mid, radius)


def _gather(bind: Callable[..., Array], x: Interval, indices: Array, fill: Any) -> Interval:
    """An index out of range is clamped, alike in both parts, or yields the constant `fill`."""
    known = fill is not None and np.isfinite(fill)
    radius = bind(x.radius, indices, fill_value=_UNDERFLOW if known else np.inf)
    return Interval(bind(x.mid, indices), radius)


def _add(left: Any, right: Any) -> Interval:
    left, right = _lift(left), _lift(right)
    return _outward(left.mid + right.mid, left.radius + right.radius)


def _negate(x: Any) -> Any:
    return Interval(-x.mid, x.radius) if isinstance(x, Interval) else -x


def _multiply(left: Any, right: Any) -> Interval:
    if not isinstance(left, Interval):
        left, right = right, left
    if not isinstance(right, Interval):
        radius = left.radius * jnp.abs(right) + _UNDERFLOW * left.magnitude
        return _outward(left.mid * right, radius)
    radius = jnp.abs(left.mid) * right.radius + left.radius * right.magnitude
    return _outward(left.mid * right.mid, radius)


def _bilinear(bind: Callable[..., Array], left: Interval, right: Interval) -> Interval:
    radius = bind(jnp.abs(left.mid), right.radius) + bind(left.radius, right.magnitude)
    slack = left.mid.size * (_ROUNDING * bind(left.magnitude, right.magnitude) + _UNDERFLOW)
    return Interval(bind(left.mid, right.mid), radius + slack)


def _nearest_to_zero(x: Interval) -> Array:
    return jnp.maximum(jnp.abs(x.mid) - x.radius, 0)


def _reciprocal(x: Any) -> Any:
    if not isinstance(x, Interval):
        return 1 / jnp.asarray(x)
    # Dividing by the product of the two sizes would give zero where that overflows.
    inverse = 1 / x.mid
    return _outward(inverse, x.radius / _nearest_to_zero(x) * jnp.abs(inverse))


def _power(x: Interval, exponent: int) -> Interval:
    if exponent == 0:
        return _lift(jnp.ones_like(x.mid))
    return reduce(_multiply, [x if exponent > 0 else _reciprocal(x)] * abs(exponent))


def _wave(value: Array, slope: Array, radius: Array) -> Interval:
    # An unbounded argument may have left a domain, which the wave's own bound must not hide.
    swing = jnp.minimum(radius * (jnp.abs(slope) + radius / 2), 2)
    return _outward(value, jnp.where(radius < jnp.inf, swing, jnp.inf))


def _sin(x: Interval) -> Interval:
    return _wave(jnp.sin(x.mid), jnp.cos(x.mid), x.radius)


def _cos(x: Interval) -> Interval:
    return _wave(jnp.cos(x.mid), jnp.sin(x.mid), x.radius)


def _sqrt(x: Interval) -> Interval:
    root = jnp.sqrt(x.mid)
    radius = x.radius / (root + jnp.sqrt(x.mid - x.radius))
    # The difference alone would not do: just below zero, it is flushed into the domain.
    return _outward(root, jnp.where(x.mid >= x.radius, radius, jnp.nan))


def _exp(x: Interval) -> Interval:
    # Scaled from the top, since the midpoint's value may underflow where the top's does not.
    top = x.mid + x.radius + _ROUNDING * (x.magnitude + 1)
    return _outward(jnp.exp(x.mid), -jnp.exp(top) * jnp.expm1(-x.radius))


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
    "exp": _exp,
    "log": lambda x: _outward(jnp.log(x.mid), x.radius / _nearest_to_zero(x)),
}

_REARRANGEMENTS = frozenset(
    {
        "broadcast_in_dim",
        "concatenate",
        "copy",
        "dynamic_slice",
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
