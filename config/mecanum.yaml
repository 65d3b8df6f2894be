# A small base on mecanum wheels, which takes linear.y too. docs/reference.md lists every parameter,
# and docs/tuning.md says how to measure them. Every number is that of the simulator's preset
# `mecanum`, and of no real robot.
/**:
  ros__parameters:
    # State: x, y, heading, speed, turn_rate and the hidden side_speed.
    # Inputs: speed, turn_rate, side_speed.
    model: holonomic
    model_parameters: {speed_lag: 0.073, turn_lag: 0.064, side_lag: 0.073}
    footprint: "[[0.22, 0.19], [-0.22, 0.19], [-0.22, -0.19], [0.22, -0.19]]"
    input_lower: [-0.8, -1.5, -0.6]
    input_upper: [0.8, 1.5, 0.6]

    control_period: 0.04
    horizon: 3.0
    # For a path on the topic `plan`.
    speed: 0.6

    delay_min: [0.04, 0.04, 0.04]
    delay_max: [0.055, 0.055, 0.055]
    slew_rate: [2.0, 6.0, 2.0]
    input_rate_limit: [1.5, 4.0, 1.5]
    grip: 5.0
    cornering: 1.2

    # The guarantee holds only while the real errors stay within these.
    state_error: [0.004, 0.004, 0.004, 0.012, 0.025, 0.02]
    measurement_error: [0.004, 0.004, 0.004, 0.012, 0.025, 0.6]
    disturbance_lower: [0.0, 0.0, 0.0]
    disturbance_upper: [0.0, 0.0, 0.0]
    model_error: [0.002, 0.002, 0.002, 0.08, 0.15, 0.08]
    model_error_per_acceleration: [0.0, 0.0, 0.0, 0.2, 0.1, 0.2]
    model_error_per_turn_acceleration: [0.0, 0.0, 0.0, 0.02, 0.15, 0.02]
    model_error_per_cornering: [0.0, 0.0, 0.0, 0.25, 0.1, 0.25]
    rest_speed: 0.06
    rest_distance: 0.007

    stay_in_seen_space: true
    scan_error: 0.015
    max_acceleration: 4.0
    max_turn_acceleration: 10.0
    # Name your sensors here, and the base never moves without them.
    # obstacle_sources: [scan]
    device: auto
