"""Netlib's problems, and ones that broke other solvers."""

import csv
import json

import pytest

from linrax_ros.lp import Status
from linrax_ros.lp.formats import read_program


def test_netlib_optima(shared):
    with (shared / "lp/netlib/optima.tsv").open() as file:
        optima = {
            row["name"]: float(row["optimum"]) for row in csv.DictReader(file, delimiter="\t")
        }
    assert len(optima) >= 20
    found = {name: read_program(shared / f"lp/netlib/{name}.mps").solve().fun for name in optima}
    assert found == pytest.approx(optima, rel=1e-9)


def test_netlib_infeasible_problems(shared):
    paths = (shared / "lp/infeasible").glob("*.mps")
    statuses = {path.stem: read_program(path).solve().status for path in paths}
    assert len(statuses) >= 10
    assert statuses == dict.fromkeys(statuses, Status.INFEASIBLE)


def test_reported_problems(shared, tmp_path):
    problems, path = json.loads((shared / "lp/reported.json").read_text()), tmp_path / "lp.json"
    assert problems
    for problem in problems:
        path.write_text(json.dumps(problem))
        answer = read_program(path).solve()
        assert answer.status.name.lower() == problem["status"], problem["name"]
        if answer.success:
            assert answer.fun == pytest.approx(problem["fun"], rel=1e-9), problem["name"]
