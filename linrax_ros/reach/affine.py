"""Affine arithmetic on a JAX function: a linear map, and a bound on all that it leaves out.

Unlike Taylor's theorem it needs no smoothness, so it takes `abs`, `minimum` and `maximum` too.
"""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.extend.core import ClosedJaxpr

from linrax_ros.errors import InputError
from linrax_ros.models.setpoint import softened_reciprocal
from linrax_ros.reach.intervals import Interval, enclose
from linrax_ros.reach.jaxpr import evaluate

# Far more than one operation's rounding, relative to the sizes that it acts on.
_ROUNDING = 1e-12
_SMOOTH = frozenset({"sqrt", "rsqrt", "sin", "cos", "tan", "atan", "tanh", "exp", "log"})
_REARRANGEMENTS = frozenset(
    {"broadcast_in_dim", "concatenate", "copy", "reshape", "rev", "slice", "squeeze", "transpose"}
    | {"split", "stack", "unstack"}
)


class Affine(NamedTuple):
    """Within `remainder` of `mid + slopes @ (point - the box's middle)`, all over a box."""

    mid: Array
    slopes: Array  # (*mid.shape, the box's size)
    remainder: Array

    def spread(self, radius: Array) -> Array:
        """Return how far the value may be from `mid`, given the box's half-widths."""
        return jnp.sum(jnp.abs(self.slopes) * radius, axis=-1) + self.remainder


def linearize_on(function: Callable[[Array], Array], box: Interval) -> Affine:
    """Enclose a function of one vector. An operation without a rule raises `InputError`."""
    size = len(box.mid)
    point = Affine(box.mid, jnp.eye(size), jnp.zeros(size))
    arithmetic = _Arithmetic(box.radius)
    (result,) = arithmetic.run(jax.make_jaxpr(function)(box.mid), [point])
    return arithmetic.lift(result)


def _only_first_varies(operands: list[Any]) -> bool:
    return [isinstance(each, Affine) for each in operands] == [True, False]


class _Arithmetic:
    def __init__(self, radius: Array) -> None:
        self._radius = radius

    def run(self, traced: ClosedJaxpr, arguments: Sequence[Any]) -> list[Any]:
        return evaluate(traced, arguments, self._apply)

    def lift(self, value: Any) -> Affine:
        if isinstance(value, Affine):
            return value
        mid = jnp.asarray(value, float)
        return Affine(mid, jnp.zeros((*mid.shape, len(self._radius))), jnp.zeros_like(mid))

    def _apply(self, equation: Any, operands: list[Any]) -> Any:
        name, options = equation.primitive.name, equation.params
        bind = partial(equation.primitive.bind, **options)
        if name in ("jit", "pjit"):
            if options["name"] == "at_centre":
                return [self.lift(operands[0]).mid]
            if options["name"] == "softened_reciprocal" and _only_first_varies(operands):
                return [self._softened_reciprocal(*operands)]
            return self.run(options["jaxpr"], operands)
        if not any(isinstance(operand, Affine) for operand in operands):
            return bind(*operands)
        if name == "convert_element_type" and options["new_dtype"] == operands[0].mid.dtype:
            return operands[0]
        if options.get("out_dtype") is not None:
            raise InputError(f"the operation {name!r} sets its own precision")
        if name in _REARRANGEMENTS:
            return self._rearrange(bind, operands, equation.primitive.multiple_results)
        if name in _SMOOTH:
            return self._smooth(bind, operands[0])
        rules: dict[str, Callable[..., Affine]] = {
            "add": self._add,
            "sub": self._subtract,
            "neg": partial(self._multiply, -1.0),
            "mul": self._multiply,
            "div": lambda left, right: self._multiply(left, self._reciprocal(right)),
            "square": lambda x: self._multiply(x, x),
            "integer_pow": lambda x: self._power(x, options["y"]),
            "abs": self._absolute,
            "max": partial(self._extreme, 1.0),
            "min": partial(self._extreme, -1.0),
            "clamp": self._clamp,
        }
        if name not in rules:
            raise InputError(f"no sound rule exists for the operation {name!r}")
        return rules[name](*operands)

    def _rearrange(self, bind: Callable[..., Any], operands: list[Any], several: bool) -> Any:
        mids, slopes, remainders = zip(*map(self.lift, operands), strict=True)
        parts = bind(*mids), jax.vmap(bind, -1, -1)(*slopes), bind(*remainders)
        return list(map(Affine, *parts)) if several else Affine(*parts)

    def _size(self, x: Affine) -> Array:
        return jnp.abs(x.mid) + x.spread(self._radius)

    def _add(self, left: Any, right: Any) -> Affine:
        total = Affine(*jax.tree.map(jnp.add, self.lift(left), self.lift(right)))
        return total._replace(remainder=total.remainder + _ROUNDING * self._size(total))

    def _subtract(self, left: Any, right: Any) -> Affine:
        right = self.lift(right)
        return self._add(left, Affine(-right.mid, -right.slopes, right.remainder))

    def _multiply(self, left: Any, right: Any) -> Affine:
        if not isinstance(left, Affine):
            left, right = right, left
        if not isinstance(right, Affine):
            factor = jnp.asarray(right)
            remainder = jnp.abs(factor) * (left.remainder + _ROUNDING * self._size(left))
            return Affine(left.mid * factor, left.slopes * factor[..., None], remainder)
        slopes = left.slopes * right.mid[..., None] + right.slopes * left.mid[..., None]
        remainder = jnp.abs(left.mid) * right.remainder + jnp.abs(right.mid) * left.remainder
        remainder += left.spread(self._radius) * right.spread(self._radius)
        remainder += _ROUNDING * self._size(left) * self._size(right)
        return Affine(left.mid * right.mid, slopes, remainder)

    def _reciprocal(self, x: Any) -> Any:
        return self._smooth(lambda value: 1 / value, x) if isinstance(x, Affine) else 1 / x

    def _power(self, x: Affine, exponent: int) -> Affine:
        if exponent == 0:
            return self.lift(jnp.ones_like(x.mid))
        return reduce(self._multiply, [x if exponent > 0 else self._reciprocal(x)] * abs(exponent))

    def _smooth(self, function: Callable[[Array], Array], x: Affine) -> Affine:
        """The tangent, and Lagrange's remainder."""

        def derivative(of: Callable[[Array], Array]) -> Callable[[Array], Array]:
            return lambda point: jax.jvp(of, (point,), (jnp.ones_like(point),))[1]

        value, slope, spread = function(x.mid), derivative(function)(x.mid), x.spread(self._radius)
        bend = enclose(derivative(derivative(function)), Interval(x.mid, spread))
        # Where the function bends one way only, so does the remainder.
        above = jnp.maximum(bend.mid + bend.radius, 0) * spread**2 / 2
        below = jnp.maximum(bend.radius - bend.mid, 0) * spread**2 / 2
        value += (above - below) / 2
        remainder = jnp.abs(slope) * x.remainder + (above + below) / 2
        remainder += _ROUNDING * (jnp.abs(value) + (1 + jnp.abs(slope)) * spread + remainder)
        return Affine(value, x.slopes * slope[..., None], remainder)

    def _softened_reciprocal(self, x: Affine, least: Any) -> Affine:
        """The tangent of h(u) = (1 + u^4)^(-1/4). Step by step, its powers would lose far more.

        h'' = u^2 (2 u^4 - 3) (1 + u^4)^(-9/4), whose size is under 0.78, 3 u^2 and 2 / |u|^3.
        """
        least = jnp.abs(least)
        u, spread = x.mid / least, x.spread(self._radius) / least
        value = softened_reciprocal(x.mid, least)
        slope = -(x.mid**3) * value**5
        nearest, farthest = jnp.maximum(jnp.abs(u) - spread, 1), jnp.abs(u) + spread
        bend = jnp.minimum(jnp.minimum(0.78, 3 * farthest**2), 2 / nearest**3)
        remainder = jnp.abs(slope) * x.remainder + bend * spread**2 / 2 / least
        remainder += _ROUNDING * (value + jnp.abs(slope) * self._size(x) + remainder)
        return Affine(value, x.slopes * slope[..., None], remainder)

    def _absolute(self, x: Affine) -> Affine:
        """Midway between the chord over the kink and its parallel through the kink."""
        spread = x.spread(self._radius)
        slope = jnp.where(jnp.abs(x.mid) < spread, x.mid / spread, jnp.sign(x.mid))
        half_gap = spread * (1 - slope**2) / 2
        remainder = jnp.abs(slope) * x.remainder + half_gap + _ROUNDING * self._size(x)
        return Affine(slope * x.mid + half_gap, x.slopes * slope[..., None], remainder)

    def _extreme(self, sign: float, left: Any, right: Any) -> Affine:
        apart = self._multiply(self._absolute(self._subtract(left, right)), sign)
        return self._multiply(self._add(self._add(left, right), apart), 0.5)

    def _clamp(self, low: Any, x: Any, high: Any) -> Affine:
        """Between near limits, their middle is a better guess than two kinks give."""
        kinked = self._extreme(-1.0, self._extreme(1.0, x, low), high)
        middle = self._multiply(self._add(low, high), 0.5)
        remainder = middle.remainder + (0.5 + _ROUNDING) * self._size(self._subtract(high, low))
        is_better = remainder < kinked.remainder
        return Affine(
            jnp.where(is_better, middle.mid, kinked.mid),
            jnp.where(is_better[..., None], middle.slopes, kinked.slopes),
            jnp.where(is_better, remainder, kinked.remainder),
        )
