"""The `safety_filter` lifecycle node."""

import gc
import os
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import Any

from lifecycle_msgs.srv import ChangeState
from rclpy.clock import Clock, ClockType
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn
from rclpy.parameter import Parameter
from std_srvs.srv import SetBool

from linrax_ros.errors import InputError
from linrax_ros.ros.filter.bond import ManagerBond
from linrax_ros.ros.filter.cycle import Cycle
from linrax_ros.ros.filter.inputs import Inputs
from linrax_ros.ros.filter.parameters import FilterParameters
from linrax_ros.ros.filter.status import StatusReporter
from linrax_ros.ros.parameters import read
from linrax_ros.ros.process import Worker, run_node
from linrax_ros.ros.spinning import CycleSpinner
from linrax_ros.runtime import find_device, prepare_process
from linrax_ros.safety import Reason, Settings, Supervisor
from linrax_ros.safety.search.setpoint.envelope import describe
from linrax_ros.sensing.node_settings import NodeSettings

_HEARTBEAT = 0.1  # seconds
_BEATS_PER_INSPECTION = 4  # of the outputs; a notice lasts a second, so this keeps one showing
_LAST_WORDS = 0.1  # seconds given to DDS to deliver the final stop


class SafetyFilter(LifecycleNode):
    """Configuring compiles. Only while active does it send commands, and the last is a stop."""

    def __init__(self) -> None:
        super().__init__("safety_filter")
        self._settings = FilterParameters(self, self._reconfigure)
        self._reporter = StatusReporter(self)
        self._searcher = Worker("search")
        # Merging scans, for which no command should wait.
        self._chores = ThreadPoolExecutor(1, "chores")
        self._inputs: Inputs | None = None
        self._cycle: Cycle | None = None
        self._idleness = Reason.STARTING, "waiting to be configured"
        self._refusal: InputError | None = None
        self._beats, self._bond = 0, ManagerBond(self, _HEARTBEAT)
        changes = self._service_change_state
        changes.callback = partial(self._change_state, changes.callback)
        self.create_service(SetBool, "~/set_filtering", self._set_filtering)
        self.create_timer(_HEARTBEAT, self._beat, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def started(self) -> "SafetyFilter":
        """Return the node, configured and activated if `autostart` says so."""
        if read(self, NodeSettings).autostart:
            if self.trigger_configure() != TransitionCallbackReturn.SUCCESS:
                raise self._refusal or InputError("the filter could not be configured")
            self.trigger_activate()
        return self

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        try:
            settings, wiring = self._settings.read()
            self._reporter.method, self._reporter.shadow = settings.method, wiring.shadow
            self._reporter.device = str(find_device(settings.device))
            # Subscribing first keeps a plan that is sent once, during the compilation.
            self._inputs = Inputs(self, wiring, self._settings.sensors())
            supervisor = self._compile(settings)
            self._reporter.device = str(supervisor.planner.device)
            self._cycle = Cycle(self, supervisor, self._inputs, self._reporter)
        except Exception as error:  # rclpy would swallow it without a word.
            self._release()
            known = isinstance(error, InputError)
            self._refusal = InputError(error if known else f"{type(error).__name__}: {error}")
            self._idleness = Reason.BAD_VALUE, str(self._refusal)
            return TransitionCallbackReturn.FAILURE
        self._settings.running = settings, wiring
        self._idleness = Reason.STARTING, "waiting to be activated"
        # A full collection over all that tracing left behind would outlast several periods.
        gc.collect()
        gc.freeze()
        self.get_logger().info(
            f"ready: {settings.model} of radius {settings.footprint_radius:g} m at "
            f"{1 / settings.control_period:g} Hz, by {settings.method} on {self._reporter.device}"
        )
        if supervisor.device_note:
            self.get_logger().warning(supervisor.device_note)
        if cause := supervisor.why_motionless():
            self.get_logger().error(cause)
        elif envelope := supervisor.planner.envelope(settings):
            self.get_logger().info(describe(envelope))
        return TransitionCallbackReturn.SUCCESS

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        assert self._cycle is not None
        self._cycle.active = True
        if not read(self, NodeSettings).autostart:  # Then something else manages the node.
            self._bond.form()
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        self._stop(Reason.DEACTIVATED, "the filter was deactivated")
        return TransitionCallbackReturn.SUCCESS

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        self._release()
        self._idleness = Reason.STARTING, "waiting to be configured"
        return TransitionCallbackReturn.SUCCESS

    def on_shutdown(self, state: LifecycleState) -> TransitionCallbackReturn:
        self._shut_down()
        return TransitionCallbackReturn.SUCCESS

    def awaited(self) -> list[Any]:
        """See `spinning.Awaiting`."""
        return self._cycle.awaited() if self._cycle else []

    def on_arrival(self) -> None:
        if self._cycle:
            self._cycle.read_early()

    def destroy_node(self) -> None:
        self._shut_down()
        self._searcher.shutdown(wait=False)
        self._chores.shutdown(wait=False)
        super().destroy_node()

    def _compile(self, settings: Settings) -> Supervisor:
        """Compile on the search thread, so that the status keeps coming and Ctrl-C is heard."""
        self._idleness = Reason.STARTING, "compiling"
        compilation = self._searcher.submit(Supervisor, settings, self._searcher, self._chores)
        while not wait([compilation], _HEARTBEAT).done:
            self._beat()
        return compilation.result()

    def _beat(self) -> None:
        self._beats += 1
        self._bond.beat()
        if self._inputs is not None:
            self._inputs.follow_publishers(self._beats % 2)
        if self._cycle is not None:
            self._cycle.watch_clock()
            if self._beats % _BEATS_PER_INSPECTION == 0:
                self._cycle.watch_outputs()
        if self._cycle is None or not self._cycle.active:
            self._reporter.inactive(*self._idleness)

    def _change_state(
        self,
        change: Callable[..., ChangeState.Response],
        request: ChangeState.Request,
        response: ChangeState.Response,
    ) -> ChangeState.Response:
        """Refuse a transition that the present state lacks, on which Humble's rclpy would raise."""
        asked, machine = request.transition, self._state_machine
        offered = [
            label == asked.label if asked.label else number == asked.id
            for number, label, *_ in machine.available_transitions
        ]
        if any(offered):
            return change(request, response)
        self.get_logger().warning(
            f"refused: no transition {asked.label or asked.id} while {machine.current_state[1]}; "
            "under a lifecycle manager, set autostart to false"
        )
        return response

    def _set_filtering(
        self, request: SetBool.Request, response: SetBool.Response
    ) -> SetBool.Response:
        (result,) = self.set_parameters([Parameter("filtering", value=request.data)])
        response.success = result.successful
        response.message = result.reason or f"filtering is {'on' if request.data else 'off'}"
        return response

    def _reconfigure(self, settings: Settings, wiring: NodeSettings) -> None:
        assert self._cycle is not None
        self._cycle.reconfigure(settings, wiring)

    def _stop(self, reason: Reason, detail: str) -> None:
        self._idleness = reason, detail
        if self._cycle is not None and self._cycle.active:
            self._cycle.active = False
            self._cycle.stop(reason, detail)
        self._bond.release()

    def _shut_down(self) -> None:
        self._stop(Reason.SHUTDOWN, "the filter is shutting down")
        if self._cycle is not None:
            time.sleep(_LAST_WORDS)
        self._release()

    def _release(self) -> None:
        for part in (self._cycle, self._inputs):
            if part is not None:
                part.close()
        self._cycle = self._inputs = self._settings.running = None
        gc.unfreeze()


def main() -> None:
    # A search that hops between XLA's threads is slower, and leaves no core to the cycle.
    os.environ.setdefault("PJRT_NPROC", "1")
    prepare_process()
    # The search and the cycle share the interpreter, and neither may wait 5 ms for its turn.
    sys.setswitchinterval(0.0005)
    run_node(lambda: SafetyFilter().started(), CycleSpinner)
