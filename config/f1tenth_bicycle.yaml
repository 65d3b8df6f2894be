# An F1TENTH car as a kinematic bicycle, tracked at its centre of mass, with f1tenth_gym's sizes.
# This model takes up each command at once, so it suits simulation. For a real car, see f1tenth.yaml.
/**:
  ros__parameters:
    # State: x (m), y (m), heading (rad), speed (m/s). Inputs: acceleration (m/s^2), steering (rad).
    model: bicycle
    # From the point that odometry tracks to the front and rear axles. lr is 0 at the rear axle.
    model_parameters: {lf: 0.15875, lr: 0.17145}
    # A disc about that point which holds the whole car.
    footprint_radius: 0.33
    input_lower: [-9.51, -0.4189]
    input_upper: [9.51, 0.4189]

    control_period: 0.02
    # Every plan stops within the horizon, so it also caps the speed.
    horizon: 1.5
    # For a path on the topic `plan`.
    speed: 3.0

    # The guarantee holds only while the real errors stay within these.
    state_error: [0.02, 0.02, 0.01, 0.03]
    measurement_error: [0.02, 0.02, 0.01, 0.03]
    disturbance_lower: [-0.2, -0.01]
    disturbance_upper: [0.2, 0.01]

    # Name your sensors here, and the car never moves without them.
    # obstacle_sources: [scan]
    # Where tf2 is not installed, give the lidar's pose as "parent child x y yaw".
    # fixed_transforms: ["base_link laser 0.27 0 0"]
    # static_obstacles: ["circle: {center: [3.5, 0], radius: 0.25}"]

    device: auto
