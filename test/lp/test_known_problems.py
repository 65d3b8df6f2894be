"""Netlib's problems, and ones that broke other solvers."""

import csv
import json

import pytest
from support import lp_cases

from linrax_ros.lp import Bounds, Status, buckets, solve_lp
from linrax_ros.lp.formats import read_program


@pytest.fixture
def two_buckets(monkeypatch):
    """Solving these problems with more padding takes less time than compiling six more sizes."""
    monkeypatch.setattr(buckets, "_BUCKETS", (512, 768))


def test_netlib_optima(shared, two_buckets):
    with (shared / "lp/netlib/optima.tsv").open() as file:
        optima = {
            row["name"]: float(row["optimum"]) for row in csv.DictReader(file, delimiter="\t")
        }
    assert len(optima) >= 20
    found = {name: read_program(shared / f"lp/netlib/{name}.mps").solve().fun for name in optima}
    assert found == pytest.approx(optima, rel=1e-9)


def test_netlib_infeasible_problems(shared, two_buckets):
    paths = sorted((shared / "lp/infeasible").glob("*.mps"))
    assert len(paths) >= 10
    for path in paths:
        case = lp_cases.Case(*read_program(path).blocks)
        answer = solve_lp(*case[:5], bounds=Bounds(*case[5:]))
        assert answer.status == Status.INFEASIBLE, path.stem
        lp_cases.assert_proves_infeasible(case, answer.dual_ray)


def test_reported_problems(shared, tmp_path):
    problems, path = json.loads((shared / "lp/reported.json").read_text()), tmp_path / "lp.json"
    assert problems
    for problem in problems:
        path.write_text(json.dumps(problem))
        answer = read_program(path).solve()
        assert answer.status.name.lower() == problem["status"], problem["name"]
        if answer.success:
            assert answer.fun == pytest.approx(problem["fun"], rel=1e-9), problem["name"]
