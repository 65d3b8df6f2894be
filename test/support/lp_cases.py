"""Sample files, seeded families of awkward LPs, and HiGHS's verdict on them."""

from typing import NamedTuple

import jax
import numpy as np
from scipy import optimize

from linrax_ros.lp import Bounds, linprog

# Inequalities, equalities and variables. The tests share one shape, so that little compiles.
SHAPE = (10, 4, 8)

# Maximisation, an objective constant of 10, a range and each kind of row.
MPS = """\
NAME          WORKSHOP
OBJSENSE
    MAX
ROWS
 N  PROFIT
 L  WOOD
 G  ORDERS
 E  SETS
 L  HOURS
COLUMNS
    CHAIRS    PROFIT             3.0   WOOD               1.0
    CHAIRS    ORDERS             1.0   HOURS              2.0
    TABLES    PROFIT             5.0   WOOD               4.0
    TABLES    SETS               1.0   HOURS              1.0
    STOOLS    PROFIT            -1.0   SETS              -1.0
    STOOLS    ORDERS             1.0
RHS
    RHS       PROFIT           -10.0   WOOD              20.0
    RHS       ORDERS             2.0   SETS               1.0
    RHS       HOURS             12.0
RANGES
    RNG       HOURS              4.0
BOUNDS
 UP BND       TABLES             3.5
ENDATA
"""
# The same problem in the LP format, which has no ranges.
LP = """\
\\* WORKSHOP *\\
Maximize
 PROFIT: 3 CHAIRS + 5 TABLES - STOOLS + 10
Subject To
 WOOD: CHAIRS + 4 TABLES <= 20
 ORDERS: CHAIRS + STOOLS >= 2
 SETS: TABLES - STOOLS = 1
 HOURS: 2 CHAIRS + TABLES <= 12
 SHIFT: 2 CHAIRS
   + TABLES >= 8
Bounds
 0 <= TABLES <= 3.5
End
"""


class Case(NamedTuple):
    c: np.ndarray
    A_ub: np.ndarray
    b_ub: np.ndarray
    A_eq: np.ndarray
    b_eq: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


def solve(case, **options):
    return linprog(*case[:5], bounds=Bounds(*case[5:]), **options)


def stack(cases):
    return jax.tree.map(lambda *arrays: np.stack(arrays), *cases)


def highs(case):
    """Return SciPy's result from HiGHS."""
    on = case.b_ub < np.inf

    def run(c):
        arrays = (c, case.A_ub[on], case.b_ub[on], case.A_eq, case.b_eq, np.stack(case[5:], 1))
        return optimize.linprog(*arrays, method="highs-ds", options={"presolve": False})

    result = run(case.c)
    # HiGHS sometimes leaves open which of infeasible and unbounded holds.
    if result.status == 4:
        result.status = 3 if run(0 * case.c).success else 2
    return result


def generic(rng, shape=SHAPE, whole=False):
    """A feasible, bounded LP. With `whole` numbers it is sparse and highly degenerate."""
    ub, eq, n = shape

    def draw(*size):
        return rng.integers(-2, 3, size) * 1.0 if whole else rng.normal(size=size)

    def room(size):
        return rng.integers(0, 2, size) * 1.0 if whole else rng.uniform(0.1, 1, size)

    x, A_ub, A_eq = draw(n), draw(ub, n), draw(eq, n)
    return Case(draw(n), A_ub, A_ub @ x + room(ub), A_eq, A_eq @ x, x - room(n), x + 2 * room(n))


def degenerate(rng, shape=SHAPE):
    return generic(rng, shape, whole=True)


def dependent_rows(rng, shape=SHAPE):
    case, eq = generic(rng, shape), shape[1]
    mix = rng.normal(size=(eq, eq // 2)) @ rng.normal(size=(eq // 2, eq))
    return case._replace(A_eq=mix @ case.A_eq, b_eq=mix @ case.b_eq)


def printed_digits(rng, shape=SHAPE):
    """Rows that depend on one another only as far as a file's ten decimals go."""
    return Case(*(array.round(10) for array in dependent_rows(rng, shape)))


def significant_digits(rng, shape=SHAPE):
    """The same, for a file that keeps ten significant digits."""
    printed = np.vectorize(lambda value: float(f"{value:.9e}"), otypes=[float])
    return Case(*map(printed, dependent_rows(rng, shape)))


def equalities_as_inequalities(rng, shape=SHAPE):
    ub, eq, n = shape
    case = significant_digits(rng, (0, ub // 2, n))
    both = np.r_[case.A_eq, -case.A_eq], np.r_[case.b_eq, -case.b_eq]
    return Case(case.c, *both, np.zeros((eq, n)), np.zeros(eq), *case[5:])


def contradicting_rows(rng, shape=SHAPE):
    case = dependent_rows(rng, shape)
    return case._replace(b_eq=case.b_eq + 0.01 * rng.normal(size=shape[1]))


def duplicate_rows(rng, shape=SHAPE):
    case = generic(rng, shape)
    ub, eq = (rng.integers(0, rows // 2, rows) for rows in shape[:2])
    return Case(case.c, case.A_ub[ub], case.b_ub[ub], case.A_eq[eq], case.b_eq[eq], *case[5:])


def zero_rows(rng, shape=SHAPE):
    case = generic(rng, shape)
    case.A_ub[:3], case.b_ub[:3] = 0, [0, 1, rng.choice([2, -1])]
    case.A_eq[:2], case.b_eq[:2] = 0, [0, rng.choice([0, 0, 1])]
    return case


def single_point(rng, shape=SHAPE):
    case, free = generic(rng, shape), np.full(shape[2], np.inf)
    x = rng.normal(size=shape[2])
    case.A_ub[-1] = -case.A_ub[:-1].sum(axis=0)
    return case._replace(b_ub=case.A_ub @ x, b_eq=case.A_eq @ x, lower=-free, upper=free)


def zero_cost(rng, shape=SHAPE):
    return infinite_limits(rng, shape)._replace(c=np.zeros(shape[2]))


def infinite_limits(rng, shape=SHAPE):
    case = generic(rng, shape, whole=rng.random() < 0.5)
    for limits, infinity in ((case.b_ub, np.inf), (case.lower, -np.inf), (case.upper, np.inf)):
        limits[rng.random(len(limits)) < 0.6] = infinity
    return case


def distant_limits(rng, shape=SHAPE):
    case = generic(rng, shape)
    case.b_ub[::3], case.lower[::2], case.upper[1::2] = 1e9, -1e4, 1e12
    return case


def crossed_bounds(rng, shape=SHAPE):
    case, j = generic(rng, shape), rng.integers(shape[2])
    case.lower[j] = case.upper[j] + 1e-3
    return case


def penalties(rng, shape=SHAPE):
    case = degenerate(rng, shape)
    case.c[:2] = 1e7
    return case


def rounding_dust(rng, shape=SHAPE):
    """Zeros as trigonometry leaves them."""
    case = degenerate(rng, shape)
    return Case(*(a + 1e-17 * rng.normal(size=a.shape) for a in case[:5]), *case[5:])


def any_status(rng, shape=SHAPE):
    case = infinite_limits(rng, shape)
    return case._replace(b_ub=case.b_ub - rng.integers(0, 4, shape[0]))


def sparse_rows(rng, shape=SHAPE):
    case = any_status(rng, shape)
    A_ub, A_eq = (rows * (rng.random(rows.shape) < 0.3) for rows in (case.A_ub, case.A_eq))
    x = np.clip(rng.integers(-2, 3, shape[2]), case.lower, case.upper)
    room = rng.integers(0, 2, shape[0]) - (rng.random(shape[0]) < 0.05)
    return Case(case.c, A_ub, A_ub @ x + room, A_eq, A_eq @ x, *case[5:])


def one_huge_value(rng, shape=SHAPE):
    case = any_status(rng, shape)
    case.c[0], case.A_ub[:, 0], case.A_eq[:, 0], case.lower[0], case.upper[0] = 0, 0, 0, 1e10, 2e10
    return case


def one_tiny_limit(rng, shape=SHAPE):
    case = dependent_rows(rng, shape)
    case.A_ub[0], case.b_ub[0] = -abs(case.A_ub[0]) * (case.lower > 0), 1e-13
    return case


def rescaled(rng, case):
    """The same LP, with its rows and columns each in units across eight orders of magnitude."""
    ub, eq, x = (10 ** rng.uniform(-4, 4, len(a)) for a in (case.b_ub, case.b_eq, case.c))
    blocks = (case.A_ub * ub[:, None] * x, case.b_ub * ub, case.A_eq * eq[:, None] * x)
    return Case(case.c * x, *blocks, case.b_eq * eq, case.lower / x, case.upper / x)


def scattered_entries(rng, shape=SHAPE):
    """Return an LP whose entries are spread over ten orders of magnitude, and its optimum."""
    ub, eq, n = shape
    rows = rng.normal(size=(ub + eq, n)) * 10 ** rng.uniform(-5, 5, (ub + eq, n))
    rows *= rng.random(rows.shape) < 0.3
    x, tight = abs(rng.normal(size=n)) * (rng.random(n) < 0.7), rng.random(ub) < 0.3
    duals = np.r_[rng.random(ub) * tight, rng.normal(size=eq)]
    c, b = rng.random(n) * (x == 0) - duals @ rows, rows @ x
    b_ub = b[:ub] + ~tight * (1 + abs(b[:ub]))
    return Case(c, rows[:ub], b_ub, rows[ub:], b[ub:], np.zeros(n), np.full(n, np.inf)), x


def assert_proves_infeasible(case, ray, tolerance=1e-8):
    """Check Farkas's lemma, in terms that no choice of units changes."""
    if (case.lower > case.upper).any():
        assert not ray.any()
        return
    rows, limits = np.r_[case.A_ub, case.A_eq], np.r_[case.b_ub, case.b_eq]
    assert (ray[: len(case.b_ub)] >= 0).all()
    summed = ray @ rows
    ends = np.where(summed > 0, case.lower, case.upper)
    endless = np.isinf(ends)
    assert (abs(summed) <= tolerance * (abs(ray) @ abs(rows)))[endless].all()
    assert summed[~endless] @ ends[~endless] > ray[ray != 0] @ limits[ray != 0]


def assert_proves_unbounded(case, x, ray, tolerance=1e-8):
    on = case.b_ub < np.inf
    for point, b_ub, b_eq, floor in ((x, case.b_ub[on], case.b_eq, 1), (ray, 0, 0, 0)):
        allowed = [tolerance * (floor + abs(A) @ abs(point)) for A in (case.A_ub[on], case.A_eq)]
        assert (case.A_ub[on] @ point - b_ub <= allowed[0]).all()
        assert (abs(case.A_eq @ point - b_eq) <= allowed[1]).all()
    assert ((case.lower <= x) & (x <= case.upper)).all()
    assert (case.upper[ray > 0] == np.inf).all()
    assert (case.lower[ray < 0] == -np.inf).all()
    assert case.c @ ray < 0


FAMILIES = (
    generic,
    degenerate,
    dependent_rows,
    printed_digits,
    significant_digits,
    equalities_as_inequalities,
    contradicting_rows,
    duplicate_rows,
    zero_rows,
    single_point,
    zero_cost,
    infinite_limits,
    distant_limits,
    crossed_bounds,
    penalties,
    rounding_dust,
    any_status,
    sparse_rows,
    one_huge_value,
    one_tiny_limit,
)
