# The car of config/f1tenth_bicycle.yaml laps an oval. Its planner is blind to the cones and the crate.
model: bicycle
footprint_radius: 0.33
input_lower: [-9.51, -0.4189]
input_upper: [9.51, 0.4189]
state_error: [0.02, 0.02, 0.01, 0.03]
measurement_error: [0.02, 0.02, 0.01, 0.03]
disturbance_lower: [-0.2, -0.01]
disturbance_upper: [0.2, 0.01]
start: [0.0, 0.0, 0.0, 0.0]
path: slalom.csv
speed: 3.0
duration: 12.0
obstacles:
  - circle: {center: [4.2, 1.2], radius: 0.15}
  - circle: {center: [5.3, 6.0], radius: 0.15}
  - polygon: [[-1.3, 7.9], [-0.5, 7.9], [-0.5, 8.6], [-1.3, 8.6]]
  - circle: {center: [-5.9, 3.6], radius: 0.15}
