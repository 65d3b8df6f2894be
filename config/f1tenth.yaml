# The stock F1TENTH car, whose odometry and base_link are at the rear axle. docs/reference.md lists
# every parameter, and docs/tuning.md says how to measure them. The steering limits are those of
# f1tenth_system's vesc.yaml. The outline, the model's numbers and the bounds are f1tenth_gym's.
# No real car has been measured. Above all, check that yours slows at braking_limit on a ramp.
/**:
  ros__parameters:
    # State: x, y, heading, speed, turn_rate and the hidden side_speed. Inputs: speed, steering.
    model: single_track
    model_parameters:
      lf: 0.15875
      lr: 0.17145
      tracked_point: -0.17145
      height: 0.074
      gyration_radius: 0.1122
      front_stiffness: 4.949
      rear_stiffness: 5.723
      speed_lag: 0.2103
      braking_lag: 0.05258
    footprint: "[[0.462, 0.155], [-0.119, 0.155], [-0.119, -0.155], [0.462, -0.155]]"
    input_lower: [-1.0, -0.263]
    input_upper: [5.0, 0.313]

    control_period: 0.02
    # Every plan stops within the horizon, so it also caps the speed.
    horizon: 2.2
    # For a path on the topic `plan`.
    speed: 3.0

    # The gym takes a speed at once, and steers 20 ms late through a servo of 3.2 rad/s.
    delay_min: [0.0, 0.02]
    delay_max: [0.025, 0.03]
    slew_rate: [0.0, 3.2]
    input_rate_limit: [7.0, 2.4]
    # The tube holds commands that go out up to this many periods late.
    timing_tolerance: 0.75
    # Harder braking unloads the rear axle until the car spins.
    braking_limit: 3.4
    grip: 9.5
    cornering: 5.0

    # The guarantee holds only while the real errors stay within these.
    state_error: [0.006, 0.006, 0.004, 0.05, 0.12, 0.1]
    # The motor controller reports speeds under 0.05 m/s as zero.
    measurement_error: [0.006, 0.006, 0.004, 0.05, 0.12, 0.5]
    # The gym's servo moves in steps of 0.032 rad.
    disturbance_lower: [0.0, -0.016]
    disturbance_upper: [0.0, 0.016]
    model_error: [0.003, 0.01, 0.002, 0.15, 0.7, 0.1]
    model_error_per_speed: [0.003, 0.0, 0.0, 0.0, 0.0, 0.0]
    model_error_per_turn_rate: [0.0, 0.015, 0.0, 0.0, 0.0, 0.0]
    model_error_per_cornering: [0.0, 0.0, 0.0, 0.05, 0.04, 0.05]
    rest_speed: 0.1
    rest_distance: 0.007

    stay_in_seen_space: true
    scan_error: 0.02
    twist_error: 0.25
    max_turn_acceleration: 60.0
    # Name your sensors here, and the car never moves without them.
    # obstacle_sources: [scan]
    # Where tf2 is not installed, give the lidar's pose as "parent child x y yaw".
    # fixed_transforms: ["base_link laser 0.27 0 0"]
    device: auto
