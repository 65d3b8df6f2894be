import math
import os
from pathlib import Path

import numpy as np
import pytest
from support.ros_graph import RosGraph

SolveLP = pytest.importorskip("linrax_ros_interfaces.srv").SolveLP
PROBLEM = {"c": [1.0, -2.0], "a_ub": [1.0, 1.0, -1.0, 0.0], "b_ub": [4.0, 3.0]}


@pytest.fixture(scope="module")
def graph():
    with RosGraph() as graph:
        yield graph


@pytest.fixture(scope="module")
def server(graph):
    return graph.start("lp_server")


@pytest.fixture(scope="module")
def send(graph, server):
    client = graph.probe.create_client(SolveLP, "solve_lp")
    graph.wait_until(client.service_is_ready, "the service")
    return lambda **fields: client.call_async(SolveLP.Request(**PROBLEM | fields))


@pytest.fixture
def call(graph, send):
    def call(**fields):
        future = send(**fields)
        graph.wait_until(future.done, "a response")
        return future.result()

    return call


def test_the_response_holds_the_solution_and_its_duals(call):
    response = call(a_eq=[1.0, 0.0], b_eq=[1.0])
    assert (response.success, response.status, response.message) == (True, 0, "optimal")
    assert (list(response.x), response.fun) == ([1, 3], -5)
    assert (list(response.duals_ub), list(response.duals_eq)) == ([-2, 0], [3])
    assert list(response.reduced_costs) == [0, 0]
    assert response.iterations > 0


@pytest.mark.parametrize(
    ("fields", "x"),
    [
        ({}, [0, 4]),
        ({"unbounded": True}, [-3, 7]),
        ({"unbounded": True, "upper": [math.inf, 1.0]}, [-3, 1]),
        ({"lower": [-1.0, -math.inf]}, [-1, 5]),
    ],
)
def test_bounds(call, fields, x):
    assert list(call(**fields).x) == x


@pytest.mark.parametrize(
    ("fields", "status", "start"),
    [
        ({"b_ub": [-1.0, 0.0]}, 2, "infeasible"),
        ({"a_ub": [], "b_ub": []}, 3, "unbounded"),
        ({"c": []}, 4, "c: "),
        ({"a_ub": [1.0, 2.0, 3.0]}, 4, "a_ub: expected 4 values"),
        ({"a_eq": [1.0, 2.0]}, 4, "a_eq: expected 0 values"),
        ({"upper": [1.0]}, 4, "upper: "),
        ({"b_ub": [1.0, math.nan]}, 4, "b_ub[1]: "),
        ({"a_ub": [1.0, 1.0, math.inf, 0.0]}, 4, "a_ub[2]: "),
    ],
)
def test_a_failure_says_why_and_the_server_carries_on(call, fields, status, start):
    response = call(**fields)
    assert (response.success, response.status, list(response.x)) == (False, status, [])
    assert response.message.startswith(start)
    assert call().success


def test_the_message_names_what_the_ray_involves(call):
    assert call(b_ub=[-1.0, 0.0]).message.endswith("; in conflict, given the bounds: b_ub[0]")
    assert call(a_ub=[], b_ub=[]).message.endswith("; without limit: x[1]")


def test_requests_sent_together_each_get_their_own_answer(graph, send):
    futures = [send(b_ub=[float(limit), 3.0]) for limit in range(8)]
    graph.wait_until(lambda: all(future.done() for future in futures), "all responses")
    assert [future.result().fun for future in futures] == [-2 * limit for limit in range(8)]


def test_the_solver_and_dds_run_at_a_lower_priority(call, server):
    assert call().success
    threads = [int(task.name) for task in Path(f"/proc/{server.process.pid}/task").iterdir()]
    own = os.getpriority(os.PRIO_PROCESS, 0)
    assert os.getpriority(os.PRIO_PROCESS, max(threads)) == min(own + 10, 19)


def test_a_bad_device_is_one_clear_error(graph):
    node = graph.start("lp_server", parameters={"device": "tpu"}, namespace="other")
    assert node.wait() == 2
    assert "device: expected one of" in node.output
    assert "Traceback" not in node.output


def test_a_long_solve_delays_neither_a_refusal_nor_the_end(graph, send, call, server):
    matrix = np.random.default_rng(0).normal(size=(1100, 500))
    fields = {"c": -matrix.sum(axis=0), "a_ub": matrix.ravel(), "b_ub": np.ones(1100)}
    slow = send(unbounded=True, **{name: array.tolist() for name, array in fields.items()})
    assert "the limit is 2048" in call(c=[1.0] * 5000, a_ub=[], b_ub=[]).message
    assert server.stop() == 0
    graph.spin_for(0.1)
    assert not slow.done()
    assert "Traceback" not in server.output
