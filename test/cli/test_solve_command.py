import gzip
import json

import pytest
from support.lp_cases import LP, MPS

from linrax_ros.cli.main import main

SENSE = "OBJSENSE\n    MAX\n"
PROBLEM = {"c": [-1, -2], "A_ub": [[1, 1]], "b_ub": [4]}


@pytest.fixture
def solve(tmp_path, capsys):
    """Run the command on some content; return its exit status, its output and its JSON."""

    def run(content, name="problem.mps", encoding="utf-8", compress=bytes):
        if not isinstance(content, str):
            content, name = json.dumps(content), "problem.json"
        source, answer = tmp_path / name, tmp_path / "answer.json"
        source.write_bytes(compress(content.encode(encoding)))
        status = main(["solve", str(source), "--json", str(answer)])
        written = json.loads(answer.read_text()) if answer.exists() else None
        return status, "".join(capsys.readouterr()), written

    return run


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (MPS, {}),
        (MPS.replace("\n", "\r\n"), {"encoding": "utf-8-sig"}),
        (MPS.rstrip(), {"encoding": "utf-16", "name": "WORKSHOP"}),
        (MPS.replace("OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE"), {}),
        (MPS.replace("OBJSENSE\n", "OBJSENCE\n* a comment\n"), {}),
        (MPS.replace(SENSE, "").replace("ENDATA", "OBJSENSE MAX\nENDATA"), {}),
        ("*SENSE:Maximize\n" + MPS.replace(SENSE, ""), {}),
        (MPS.replace("ROWS\n", "OBJNAME\n    PROFIT\nROWS\n N  OTHER\n"), {}),
        (MPS, {"compress": gzip.compress, "name": "problem.mps.gz"}),
    ],
    ids=["plain", "crlf", "utf16", "one line", "objsence", "last", "pulp", "objname", "gzip"],
)
def test_mps(solve, text, options):
    status, output, answer = solve(text, **options)
    assert status == 0
    assert "objective   37.75\n" in output
    assert "CHAIRS      4.25\n" in output
    assert (answer["success"], answer["status"], answer["fun"]) == (True, 0, 37.75)
    assert answer["x"] == [4.25, 3.5, 2.5]
    assert answer["rows_ub"] == ["WOOD", "HOURS", "ORDERS", "HOURS"]
    assert (answer["duals_ub"], answer["duals_eq"]) == ([0, 1.5, 0, 0], [1])


def test_pulps_comment_can_minimise_and_yields_to_objsense_with_a_warning(solve):
    assert solve("*SENSE:Minimize\n" + MPS.replace(SENSE, ""))[2]["fun"] == 25.5
    with pytest.warns(UserWarning, match="OBJSENSE is followed"):
        assert solve("*SENSE:Minimize\n" + MPS)[2]["fun"] == 37.75


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "options",
    [{"name": "problem.lp"}, {"name": "problem"}, {"name": "a.LP.gz", "compress": gzip.compress}],
)
def test_lp(solve, options):
    status, _, answer = solve(LP, **options)
    assert (status, answer["fun"], answer["x"]) == (0, 37.75, [4.25, 3.5, 2.5])
    assert answer["variables"] == ["CHAIRS", "TABLES", "STOOLS"]
    assert answer["rows_ub"] == ["WOOD", "HOURS", "ORDERS", "SHIFT"]
    assert (answer["duals_ub"], answer["duals_eq"]) == ([0, 1.5, 0, 0], [1])


def test_a_variable_that_has_only_a_bound_draws_a_warning(solve):
    with pytest.warns(UserWarning, match="'TABLE' is named only under Bounds"):
        solve(LP.replace("<= TABLES", "<= TABLE"))


def test_an_infeasible_file_gets_a_ray_in_its_own_signs_and_names(solve):
    status, output, answer = solve(LP.replace(">= 8", ">= 13"))
    assert (status, answer["dual_ray"], answer["primal_ray"]) == (1, [0, 1, 0, -1, 0], [])
    assert "in conflict, given the bounds: HOURS, SHIFT\n" in output
    assert "a variable's own bounds" in solve(LP.replace("0 <= TABLES", "4 <= TABLES"))[1]


def test_an_unbounded_maximum_gets_a_ray_along_which_it_rises(solve):
    status, output, answer = solve("max\n up + down\nst\n up + 2 down = 4\nbounds\n down free\nend")
    assert (status, answer["primal_ray"], answer["dual_ray"]) == (1, [1, -0.5], [])
    assert answer["ray_origin"] == [0, 2]
    assert "without limit: up, down\n" in output


def test_the_lower_end_of_a_range_binds_with_a_dual_in_the_files_terms(solve):
    _, _, answer = solve(MPS.replace("MAX", "MIN"))
    assert answer["x"] == [3.5, 1, 0]
    assert (answer["fun"], answer["duals_ub"]) == (25.5, [0, 0, 0, 1.5])


@pytest.mark.parametrize(
    ("extra", "x", "fun"),
    [
        ({}, [0, 4], -8),
        ({"bounds": [[0, None], [None, 3]]}, [1, 3], -7),
        ({"bounds": [-1, None]}, [-1, 5], -9),
        ({"lower": [1, None], "upper": []}, [1, 3], -7),
        ({"unbounded": True, "a_eq": [[1, 0]], "B_EQ": [-2]}, [-2, 6], -10),
        ({"maximize": True, "constant": 5, "c": [3, 1]}, [4, 0], 17),
        ({"b_ub": [None], "upper": 7, "A_eq": [], "b_eq": []}, [7, 7], -21),
    ],
)
def test_json(solve, extra, x, fun):
    status, _, answer = solve(PROBLEM | extra)
    assert (status, answer["x"], answer["fun"]) == (0, x, fun)


@pytest.mark.parametrize(
    ("extra", "code", "word"),
    [({"b_ub": [-1]}, 2, "infeasible"), ({"lower": None}, 3, "unbounded")],
)
def test_no_optimum_exits_with_one(solve, extra, code, word):
    status, output, answer = solve(PROBLEM | extra)
    assert (status, answer["status"], answer["success"], answer["fun"]) == (1, code, False, None)
    assert output.startswith(word)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("hello", "no ENDATA line"),
        (MPS[:300], "no ENDATA line"),
        (MPS.replace("WOOD               4", "WOD                4"), '"WOD"'),
        (MPS.replace("STOOLS    ORDERS", "STOOLS    SETS  "), "duplicate"),
        (MPS.replace("BND       TABLES", "BND       TABLE "), "'TABLE' is not among the COLUMNS"),
        (
            MPS.replace(
                " UP BND       TABLES             3.5", " UI BND       TABLES               3"
            ),
            "integer variables",
        ),
        (MPS.replace("ENDATA", "QUADOBJ\n    CHAIRS    CHAIRS    -1.0\nENDATA"), "quadratic"),
        (MPS.replace("MAX", "BEST"), "OBJSENSE: expected MAX or MIN, got 'BEST'"),
        (MPS.replace("ROWS", "OBJNAME LOSS\nROWS"), "OBJNAME: 'LOSS' is not among the ROWS"),
        (MPS.replace(" L  HOURS", " L  HOURS\n L  HOURS"), "same name"),
        (MPS.replace("HOURS              2.0", "HOURS"), "line 12: expected a value after"),
        (LP.replace("<= 20", "<= STOOLS"), "not a usable LP file: line 5: expected a number"),
        (LP.replace("<= 20", "+ 1 <= 20"), "a constant on the left-hand side"),
        (LP.replace("+ 10", "+ 10,5"), "expected a decimal point"),
        (LP.replace("End", "General\n TABLES\nEnd"), "integer variables"),
        (LP.removesuffix("End\n"), "expected `end`"),
        ("max: 3x + 2y;\nc1: x + y <= 4;", "lp_solve's LP format"),
        ('{"c": [1],\n"b_ub" 2}', "line 2: not valid JSON"),
        ('{"c": [1], "C": [2]}', "'c' is given twice"),
        ([PROBLEM], "expected one object"),
        ({"A_ub": [[1]]}, "c: missing"),
        (PROBLEM | {"bound": [0, 1]}, "did you mean 'bounds'"),
        (PROBLEM | {"c": [1, "2"]}, 'c: expected a number, got "2"'),
        (PROBLEM | {"c": [1, float("nan")]}, "c[1]: expected a finite number"),
        (PROBLEM | {"A_ub": [[1, 1], [1]]}, "A_ub: the rows differ in length"),
        (PROBLEM | {"b_ub": [1, 2]}, "b_ub: expected shape (1,)"),
        (PROBLEM | {"bounds": [[0, 0, 0], [1, 1, 1]]}, "bounds: expected [lower, upper]"),
        (PROBLEM | {"maximize": "yes"}, "maximize: expected true or false"),
        ({"c": [1] * 3000}, "the limit is 2048"),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_bad_input_exits_with_two_and_one_line_that_names_the_file_and_cause(
    solve, content, message
):
    status, output, answer = solve(content)
    assert (status, answer, output.count("\n")) == (2, None, 1)
    assert "problem." in output
    assert message in output


def test_the_example_in_the_help_is_solved(solve, capsys):
    with pytest.raises(SystemExit):
        main(["solve", "--help"])
    example = next(line for line in capsys.readouterr().out.splitlines() if '{"c"' in line)
    assert solve(example, "problem.json")[2]["x"] == [1, 3]
