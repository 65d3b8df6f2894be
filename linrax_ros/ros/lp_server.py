"""The `solve_lp` service, in a process of its own so that a slow LP never delays a command."""

import os

import jax
import numpy as np
from linrax_ros_interfaces.srv import SolveLP
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.task import Future

from linrax_ros.errors import InputError
from linrax_ros.lp import Answer, Bounds, Status, solve_lp
from linrax_ros.lp.answer import names_by_index, row_names
from linrax_ros.lp.buckets import check_size, check_values
from linrax_ros.lp.problem import Blocks
from linrax_ros.ros.process import Worker, run_node
from linrax_ros.runtime import find_device, prepare_process

# About a tenth of a contested core: the filter always comes first, yet a solve still ends.
_NICENESS = 10
_MOST_WAITING = 64


class LpServer(Node):
    """Solves requests in turn on a worker thread, and stays free to refuse others or to stop."""

    def __init__(self) -> None:
        super().__init__("lp_server")
        descriptor = ParameterDescriptor(
            description="auto, cpu or gpu", read_only=True, dynamic_typing=True
        )
        self._device = find_device(self.declare_parameter("device", "auto", descriptor).value)
        self._worker = Worker("solver")
        self._unanswered = 0
        self._solve(read_request(SolveLP.Request(c=[1.0])))
        self.create_service(
            SolveLP,
            "solve_lp",
            self._respond,
            qos_profile=QoSProfile(depth=2 * _MOST_WAITING),
            callback_group=ReentrantCallbackGroup(),
        )
        self.get_logger().info(f"ready on {self._device}")

    async def _respond(self, request: SolveLP.Request, _: SolveLP.Response) -> SolveLP.Response:
        try:
            blocks = read_request(request)
        except InputError as error:
            return self._refusal(str(error))
        if self._unanswered >= _MOST_WAITING:
            return self._refusal(f"busy: {_MOST_WAITING} requests are already waiting")

        done: Future = Future(executor=self.executor)
        work = self._worker.submit(self._solve, blocks)
        work.add_done_callback(lambda _: self._resume(done))
        self._unanswered += 1
        await done
        self._unanswered -= 1
        if error_in_work := work.exception():
            return self._refusal(f"the solver failed: {error_in_work}")
        return write_response(work.result(), blocks)

    def _resume(self, done: Future) -> None:
        done.set_result(None)
        if executor := self.executor:
            executor.wake()

    def _solve(self, blocks: Blocks) -> Answer:
        with jax.default_device(self._device):
            return solve_lp(*blocks[:5], bounds=Bounds(*blocks[5:]))

    def _refusal(self, reason: str) -> SolveLP.Response:
        self.get_logger().warning(f"refused: {reason}")
        return SolveLP.Response(status=Status.NUMERICAL_TROUBLE.value, message=reason, fun=np.nan)


def read_request(request: SolveLP.Request) -> Blocks:
    """Return the request's arrays, or raise an `InputError` that names the field at fault."""
    n, ub, eq = len(request.c), len(request.b_ub), len(request.b_eq)
    if n == 0:
        raise InputError("c: expected one cost per variable, got none")
    check_size(ub + eq, n)
    for name, rows, limits in (("a_ub", ub, "b_ub"), ("a_eq", eq, "b_eq")):
        if (size := len(getattr(request, name))) != rows * n:
            raise InputError(
                f"{name}: expected {rows * n} values, as {limits} has {rows} and c has {n}, "
                f"got {size}"
            )
    for name in ("lower", "upper"):
        if (size := len(getattr(request, name))) not in (0, n):
            raise InputError(f"{name}: expected no values, or {n} as in c, got {size}")

    arrays = {name: np.asarray(getattr(request, name.lower())) for name in Blocks._fields}
    for name, array in arrays.items():
        check_values(name.lower(), array)
    given = Blocks(**arrays)
    return given._replace(
        A_ub=given.A_ub.reshape(ub, n),
        A_eq=given.A_eq.reshape(eq, n),
        lower=given.lower if given.lower.size else (None if request.unbounded else 0.0),
        upper=given.upper if given.upper.size else None,
    )


def write_response(answer: Answer, blocks: Blocks) -> SolveLP.Response:
    cause = answer.cause(names_by_index(x=len(blocks.c)), row_names(blocks))
    vectors = ("x", "duals_ub", "duals_eq", "reduced_costs")
    return SolveLP.Response(
        success=answer.success,
        status=answer.status.value,
        message=f"{answer.status.message}; {cause}" if cause else answer.status.message,
        fun=answer.fun,
        iterations=answer.iterations,
        **{name: getattr(answer, name).tolist() for name in vectors},
    )


def main() -> None:
    # A thread inherits its priority, so this comes before JAX and DDS start theirs.
    os.nice(_NICENESS)
    prepare_process()
    run_node(LpServer)
