# Lay this over f1tenth_gym.yaml to drive the car of f1tenth_gym_ros's bridge. See docs/stacks.md.
/**:
  ros__parameters:
    inputs: [drive_in, scan]
    odom_topic: ego_racecar/odom
    drive_out_topic: drive
    # The bridge reads `cmd_vel` as keyboard teleoperation, which would overrule `drive`.
    cmd_vel_out_topic: ""
    obstacle_sources: [scan]
