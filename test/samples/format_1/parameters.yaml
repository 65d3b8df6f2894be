/**:
  ros__parameters:
    model: bicycle
    model_parameters: {lf: 0.15875, lr: 0.17145}
    footprint_radius: 0.33
    input_lower: [-9.51, -0.4189]
    input_upper: [9.51, 0.4189]
    control_period: 0.02
    horizon: 1.5
    speed: 3.0
    state_error: [0.02, 0.02, 0.01, 0.03]
    measurement_error: [0.02, 0.02, 0.01, 0.03]
    disturbance_lower: [-0.2, -0.01]
    disturbance_upper: [0.2, 0.01]
    device: auto
