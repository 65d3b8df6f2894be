# Lay this over a robot's file to stand where nav2_collision_monitor does. See docs/stacks.md.
/**:
  ros__parameters:
    # Nav2's `plan` and `map` are for its own use.
    inputs: [cmd_vel_in, scan]
    cmd_vel_in_topic: cmd_vel_smoothed
    cmd_vel_out_topic: cmd_vel
    obstacle_sources: [scan]
    # The docking server publishes cmd_vel itself.
    stop_pub_timeout: 1.0
