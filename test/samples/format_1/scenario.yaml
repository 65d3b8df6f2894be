format_version: 1
model: unicycle
footprint_radius: 0.2
control_period: 0.05
horizon: 0.3
end_at_rest: false
input_lower: [-0.3, -1.5]
input_upper: [0.8, 1.5]
state_error: [0.02, 0.02, 0.02]
measurement_error: [0.02, 0.02, 0.02]
disturbance_lower: [-0.02, -0.04]
disturbance_upper: [0.02, 0.04]
start: [0, 0.3, 0]
twist: [0.5, 0.1]
duration: 0.2
odom_delay: 0.05
obstacles:
  - polygon: [[1.4, 0.4], [1.5, 0.4], [1.5, 3], [1.4, 3]]
  - circle: {center: [1.45, -0.5], radius: 0.1}
    velocity: [0, -0.2]
    velocity_error: 0.05
