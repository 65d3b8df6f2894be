# A TurtleBot-class base. docs/reference.md lists every parameter; docs/tuning.md says how to
# measure them.
# This model takes up each command at once. For a real vehicle, start from turtlebot4.yaml.
/**:
  ros__parameters:
    # State: x (m), y (m), heading (rad). Inputs: speed (m/s), turn rate (rad/s).
    model: unicycle
    # A disc about the middle of the axle which holds the whole base.
    footprint_radius: 0.18
    input_lower: [-0.31, -1.9]
    input_upper: [0.31, 1.9]

    control_period: 0.05
    # Far enough ahead, at this speed, to steer round what it could also stop for.
    horizon: 5.0
    # For a path on the topic `plan`.
    speed: 0.22

    # The guarantee holds only while the real errors stay within these. The model takes up a
    # command at once, so the disturbance must also cover the time that the wheels need.
    state_error: [0.01, 0.01, 0.02]
    measurement_error: [0.01, 0.01, 0.02]
    disturbance_lower: [-0.02, -0.04]
    disturbance_upper: [0.02, 0.04]

    # These lidars turn 5 to 10 times a second.
    obstacle_timeout: 0.6
    # Name your sensors here, and the base never moves without them.
    # obstacle_sources: [scan]
    # Where tf2 is not installed, give the lidar's pose as "parent child x y yaw".
    # fixed_transforms: ["base_footprint base_scan -0.064 0 0"]

    device: auto
