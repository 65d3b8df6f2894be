"""The filter under a lifecycle manager, whose end of the bond is `bondpy`'s."""

import signal
from contextlib import contextmanager

import pytest

from support.robot import TURTLEBOT, RosGraph  # isort: skip

from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState

bondpy = pytest.importorskip("bondpy.bondpy", reason="bondpy is not installed")


def change_state(graph, transition):
    request = ChangeState.Request(transition=Transition(id=transition))
    return graph.call(ChangeState, "safety_filter/change_state", request, timeout=300).success


@contextmanager
def activated(graph):
    """Activate and then bond, as Nav2 does. On leaving, the filter must have broken the bond."""
    assert change_state(graph, Transition.TRANSITION_ACTIVATE)
    formed = []
    bond = bondpy.Bond(graph.probe, "bond", "safety_filter", on_formed=lambda: formed.append(True))
    bond.start()
    graph.wait_until(lambda: formed, "the bond")
    yield bond
    graph.wait_until(bond.is_broken, "the bond's end")
    assert bond.sister_died_first, "it timed out"
    # bondpy destroys these behind the node's back, which ends the next spin.
    graph.probe.destroy_subscription(bond.sub)
    graph.probe.destroy_publisher(bond.pub)
    bond.shutdown()


def test_each_activation_forms_a_bond_that_lasts_until_it_ends():
    with RosGraph() as graph:
        files = "--params-file", TURTLEBOT
        node = graph.start("safety_filter", *files, parameters={"autostart": False})
        assert change_state(graph, Transition.TRANSITION_CONFIGURE)
        with activated(graph) as bond:
            graph.spin_for(bond.heartbeat_timeout + 0.5)
            assert not bond.is_broken()
            assert change_state(graph, Transition.TRANSITION_DEACTIVATE)
        with activated(graph):
            assert graph.hear_out(node, signal.SIGINT) == 0
        assert "Traceback" not in node.output
