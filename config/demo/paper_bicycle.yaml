# Example 1 of the linrax paper: the planner's path grazes a disc, so a disturbed vehicle hits it.
# The vehicle starts at rest one metre early, and passes the paper's start (8, 7) at its 2 m/s.
model: bicycle
model_parameters: {lf: 1.0, lr: 1.0}
footprint_radius: 0.0
control_period: 0.05
horizon: 2.0
end_at_rest: false
input_lower: [-25.0, -1.2]
input_upper: [25.0, 1.2]
# The paper has 0.01 m/s, which at 20 m/s^2 a command half a millisecond late would exceed.
state_error: [0.05, 0.05, 0.01, 0.05]
measurement_error: [0.0, 0.0, 0.0, 0.0]
disturbance_lower: [-0.03, -0.03]
disturbance_upper: [0.03, 0.03]
start: [8.5000, 7.8660, -2.0944, 0.0]
nominal: run_up.csv
duration: 3.2
obstacles:
  - circle: {center: [4.0, 4.0], radius: 3.0}
