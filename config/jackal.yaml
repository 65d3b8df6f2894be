# A Clearpath Jackal. docs/reference.md lists every parameter, and docs/tuning.md says how to
# measure them. The outline and the top speeds are the real robot's. The delay, lags, ramps and
# bounds are those of a MuJoCo model of it; measure your own.
/**:
  ros__parameters:
    # State: x, y, heading, speed, turn_rate. Inputs: speed, turn_rate.
    model: differential_drive
    model_parameters: {speed_lag: 0.081, turn_lag: 0.057}
    footprint: "[[0.21, 0.165], [-0.21, 0.165], [-0.21, -0.165], [0.21, -0.165]]"
    input_lower: [-2.0, -2.0]
    input_upper: [2.0, 2.0]

    control_period: 0.04
    horizon: 3.0
    # For a path on the topic `plan`.
    speed: 1.0

    delay_min: [0.04, 0.04]
    delay_max: [0.055, 0.055]
    slew_rate: [3.0, 6.0]
    input_rate_limit: [2.5, 6.0]
    grip: 7.0
    cornering: 2.5

    # The guarantee holds only while the real errors stay within these.
    state_error: [0.004, 0.004, 0.004, 0.012, 0.025]
    measurement_error: [0.004, 0.004, 0.004, 0.012, 0.025]
    disturbance_lower: [0.0, 0.0]
    disturbance_upper: [0.0, 0.0]
    model_error: [0.002, 0.002, 0.002, 0.08, 0.15]
    model_error_per_acceleration: [0.0, 0.0, 0.0, 0.07, 0.0]
    model_error_per_turn_acceleration: [0.0, 0.0, 0.0, 0.0, 0.1]
    model_error_per_cornering: [0.0, 0.009, 0.0, 0.02, 0.15]
    model_error_per_speed: [0.002, 0.0, 0.0, 0.06, 0.0]
    model_error_per_turn_rate: [0.0, 0.002, 0.002, 0.0, 0.1]
    rest_speed: 0.06
    rest_distance: 0.007

    stay_in_seen_space: true
    scan_error: 0.012
    max_acceleration: 4.0
    max_turn_acceleration: 10.0
    # Name your sensors here, and the base never moves without them.
    # obstacle_sources: [scan]
    device: auto
