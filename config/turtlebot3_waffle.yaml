# A TurtleBot3 Waffle. docs/reference.md lists every parameter, and docs/tuning.md says how to
# measure them. The footprint is turtlebot3_navigation's, the top speeds are the real robot's, and
# the ramps are its Gazebo model's. The delay, lags and bounds are those of a MuJoCo model of a
# Waffle; measure your own.
/**:
  ros__parameters:
    # State: x, y, heading, speed, turn_rate. Inputs: speed, turn_rate.
    model: differential_drive
    model_parameters: {speed_lag: 0.04, turn_lag: 0.03}
    # Odometry tracks the axle, which is near the front.
    footprint: "[[0.077, 0.155], [-0.205, 0.155], [-0.205, -0.155], [0.077, -0.155]]"
    input_lower: [-0.26, -1.82]
    input_upper: [0.26, 1.82]

    control_period: 0.05
    # Far enough ahead, at this speed, to steer round what it could also stop for.
    horizon: 4.0
    # For a path on the topic `plan`.
    speed: 0.2

    delay_min: [0.07, 0.07]
    delay_max: [0.095, 0.095]
    slew_rate: [1.0, 2.0]
    input_rate_limit: [0.8, 1.9]
    grip: 5.0

    # The guarantee holds only while the real errors stay within these.
    state_error: [0.004, 0.004, 0.006, 0.006, 0.025]
    measurement_error: [0.004, 0.004, 0.006, 0.006, 0.025]
    disturbance_lower: [0.0, 0.0]
    disturbance_upper: [0.0, 0.0]
    model_error: [0.002, 0.002, 0.002, 0.1, 0.25]
    model_error_per_acceleration: [0.0, 0.0, 0.0, 0.15, 0.0]
    model_error_per_turn_acceleration: [0.0, 0.0, 0.0, 0.0, 0.15]
    model_error_per_cornering: [0.0, 0.006, 0.0, 0.0, 0.0]
    model_error_per_speed: [0.002, 0.0, 0.0, 0.2, 0.0]
    model_error_per_turn_rate: [0.0, 0.001, 0.002, 0.0, 0.5]
    rest_speed: 0.04
    rest_distance: 0.005

    stay_in_seen_space: true
    scan_error: 0.016
    # The lidar turns at 5 Hz, so this allows for one lost scan.
    obstacle_timeout: 0.7
    # This serves odometry down to 5 Hz.
    odom_timeout: 0.35
    max_acceleration: 1.5
    max_turn_acceleration: 3.0
    # Name your sensors here, and the base never moves without them.
    # obstacle_sources: [scan]
    device: auto
