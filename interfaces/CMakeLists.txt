cmake_minimum_required(VERSION 3.21)
project(linrax_ros_interfaces)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
# Humble has none. Where services need it, rosidl_generate_interfaces insists on it.
find_package(service_msgs QUIET)
find_package(std_msgs REQUIRED)

# The ROS wheels export include folders that exist only on the machine that built them.
get_directory_property(imported_targets IMPORTED_TARGETS)
list(FILTER imported_targets INCLUDE REGEX "__rosidl_generator_py$")
foreach(target IN LISTS imported_targets)
  set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "")
endforeach()

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/Command.msg
  msg/FilterStatus.msg
  msg/Obstacle.msg
  msg/ObstacleArray.msg
  msg/Trajectory.msg
  srv/SolveLP.srv
  DEPENDENCIES geometry_msgs std_msgs
)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
