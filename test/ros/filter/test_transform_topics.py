"""Which topics the transforms come from, and when they are forgotten."""

import pytest

from support.ros_graph import RosGraph  # isort: skip

import rclpy
from geometry_msgs.msg import TransformStamped
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile

pytest.importorskip("tf2_ros", reason="tf2_ros is not installed")

from tf2_msgs.msg import TFMessage

from linrax_ros.ros.filter.tf import Tf2Buffer

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Listener:
    """The buffer of a node in the namespace `/robot`."""

    def __init__(self, graph):
        self.graph = graph
        self.node = rclpy.create_node("listener", namespace="robot", context=graph.context)
        self.buffer = Tf2Buffer(self.node)

    def sender(self, topic, child):
        """Return a function that publishes `child`'s place on the vehicle."""
        quality = LATCHED if topic.endswith("static") else 10
        publisher = self.graph.probe.create_publisher(TFMessage, topic, quality)

        def send():
            transform = TransformStamped(child_frame_id=child)
            transform.header.frame_id, transform.transform.rotation.w = "base_link", 1.0
            transform.header.stamp = self.graph.probe.get_clock().now().to_msg()
            publisher.publish(TFMessage(transforms=[transform]))

        return send

    def expect(self, children, *senders):
        def known():
            for send in senders:
                send()
            self.buffer.follow_publishers()
            self.buffer.receive()
            return self.buffer.parents() == dict.fromkeys(children, "base_link")

        self.graph.wait_until(known, f"only the frames {children}", timeout=10)


@pytest.fixture
def listener():
    with RosGraph() as graph:
        made = Listener(graph)
        yield made
        made.node.destroy_node()


@pytest.mark.parametrize("first", ["tf", "tf_static"])
def test_a_namespaces_own_tree_replaces_the_shared_one(listener, first):
    listener.sender("/tf_static", "foreign_lidar")()
    foreign = listener.sender("/tf", "foreign_arm")
    listener.expect(["foreign_lidar", "foreign_arm"], foreign)
    senders = {}
    for name in (first, *{"tf", "tf_static"} - {first}):
        senders[name] = listener.sender(f"/robot/{name}", f"own_{name}")
        listener.expect([f"own_{each}" for each in senders], foreign, *senders.values())
    listener.graph.wait_until(lambda: not listener.graph.probe.count_subscribers("/tf"))


def test_only_static_transforms_outlast_a_jump_back_of_the_clock(listener):
    listener.sender("/tf_static", "lidar")()
    listener.expect(["lidar", "arm"], listener.sender("/tf", "arm"))
    listener.graph.spin_for(0.1)
    listener.node.set_parameters([Parameter("use_sim_time", value=True)])
    listener.buffer.receive()
    assert listener.buffer.lookup("base_link", "lidar", None)
    with pytest.raises(LookupError):
        listener.buffer.lookup("base_link", "arm", None)
