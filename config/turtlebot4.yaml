# A TurtleBot 4. docs/reference.md lists every parameter, and docs/tuning.md says how to measure
# them. The outline and the top speeds are the real robot's. The delay, lags, ramps and bounds are
# those of a MuJoCo model of it; measure your own.
/**:
  ros__parameters:
    # State: x, y, heading, speed, turn_rate. Inputs: speed, turn_rate.
    model: differential_drive
    model_parameters: {speed_lag: 0.049, turn_lag: 0.036}
    footprint_radius: 0.171
    input_lower: [-0.31, -1.9]
    input_upper: [0.31, 1.9]

    control_period: 0.05
    # Far enough ahead, at this speed, to steer round what it could also stop for.
    horizon: 5.0
    # For a path on the topic `plan`.
    speed: 0.3

    delay_min: [0.06, 0.06]
    delay_max: [0.085, 0.085]
    slew_rate: [0.9, 7.7]
    input_rate_limit: [0.8, 5.0]
    grip: 5.0

    # The guarantee holds only while the real errors stay within these.
    state_error: [0.004, 0.004, 0.006, 0.006, 0.025]
    measurement_error: [0.004, 0.004, 0.006, 0.006, 0.025]
    disturbance_lower: [0.0, 0.0]
    disturbance_upper: [0.0, 0.0]
    model_error: [0.002, 0.002, 0.002, 0.08, 0.2]
    model_error_per_acceleration: [0.0, 0.0, 0.0, 0.15, 0.0]
    model_error_per_turn_acceleration: [0.0, 0.0, 0.0, 0.0, 0.1]
    model_error_per_cornering: [0.0, 0.006, 0.0, 0.0, 0.0]
    model_error_per_speed: [0.002, 0.0, 0.0, 0.15, 0.0]
    model_error_per_turn_rate: [0.0, 0.001, 0.002, 0.0, 0.4]
    rest_speed: 0.04
    rest_distance: 0.005

    stay_in_seen_space: true
    scan_error: 0.016
    max_acceleration: 1.5
    max_turn_acceleration: 10.0
    # Name your sensors here, and the base never moves without them.
    # obstacle_sources: [scan]
    device: auto
