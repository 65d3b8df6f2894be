<?xml version="1.0"?>
<package format="3">
  <name>linrax_ros_interfaces</name>
  <version>0.1.0</version>
  <description>The messages and the service of linrax_ros, whose setup.py builds them.</description>
  <maintainer email="maintainers@example.org">linrax_ros maintainers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>rosidl_default_generators</buildtool_depend>

  <depend>geometry_msgs</depend>
  <depend condition="$ROS_DISTRO != humble">service_msgs</depend>
  <depend>std_msgs</depend>

  <exec_depend>rosidl_default_runtime</exec_depend>

  <member_of_group>rosidl_interface_packages</member_of_group>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
