"""Requests and remappings that rclpy, left alone, would get wrong."""

from support.robot import Robot, RosGraph  # isort: skip

import rclpy
from geometry_msgs.msg import Twist, TwistStamped
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState

from benchmarks.scenes import BASE
from linrax_ros.ros.filter.base_topics import BaseTopics
from linrax_ros.ros.topics import Topic
from linrax_ros.sensing.node_settings import NodeSettings


def test_a_topic_is_remapped_only_once():
    rules = ["--ros-args", "-r", "cmd_vel_in:=cmd_vel", "-r", "cmd_vel:=out", "-r", "out:=other"]
    with RosGraph() as graph:
        node = rclpy.create_node("remapped", context=graph.context, cli_args=rules)
        asked = Topic(node, "cmd_vel_in", [TwistStamped, Twist], sent_once=False)
        sent = BaseTopics(node, BASE, NodeSettings(cmd_vel_stamped=True))
        driver = graph.probe.create_publisher(Twist, "cmd_vel", 1)
        graph.listen(TwistStamped, "out")

        def heard():
            asked.follow_publishers()
            driver.publish(Twist())
            return asked.read()

        graph.wait_until(heard, "a twist", timeout=10)
        graph.wait_until(lambda: not sent.unheard(False), "the base", timeout=10)
        node.destroy_node()


def test_an_impossible_transition_and_a_deleted_parameter_are_refused():
    with RosGraph() as graph:
        node = graph.start("safety_filter", parameters={"autostart": False})

        def change_state(**transition):
            request = ChangeState.Request(transition=Transition(**transition))
            return graph.call(ChangeState, "safety_filter/change_state", request).success

        assert not change_state(id=Transition.TRANSITION_ACTIVATE)
        assert not change_state(label="activate")
        assert "cannot be unset" in Robot(graph).set_parameter("cmd_vel_stamped", None).reason
        assert change_state(label="shutdown")
        assert node.stop() == 0
        assert "no transition activate while unconfigured" in node.output
