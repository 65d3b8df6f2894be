import pytest
from support.robot import Robot, RosGraph

messages = pytest.importorskip("ackermann_msgs.msg", reason="ackermann_msgs is not installed")


def test_a_car_is_also_commanded_by_speed_and_steering_angle():
    with RosGraph() as graph:
        graph.start("safety_filter")
        robot, drives = Robot(graph), graph.listen(messages.AckermannDriveStamped, "drive")
        robot.streams["cmd_vel_in"] = lambda: robot.twist(0.05, 0.02)
        graph.wait_until(lambda: drives and drives[-1].drive.speed > 0, "a drive", timeout=300)
        drive = drives[-1]
        graph.spin_for(0.2)
        (command,) = [each for each in robot.commands if each.header == drive.header]
        assert drive.drive.steering_angle == pytest.approx(command.inputs[1])
        assert drive.drive.steering_angle == pytest.approx(0.13, abs=0.01)
