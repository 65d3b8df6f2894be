# Lay this over f1tenth.yaml to stand between a planner and the stock car's mux. See docs/stacks.md.
/**:
  ros__parameters:
    inputs: [drive_in, scan]
    # The mux's navigation input. Remap the planner's `drive` to `drive_in`.
    drive_out_topic: drive
    cmd_vel_out_topic: ""
    obstacle_sources: [scan]
    # The joystick may take the car over through the mux.
    stop_pub_timeout: 1.0
