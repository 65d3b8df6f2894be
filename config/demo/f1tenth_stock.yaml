# The oval of f1tenth_slalom.yaml, for the stock car with its odometry at the rear axle.
parameters: ../f1tenth.yaml
physics: {preset: f1tenth, tracked_point: -0.17145}
start: [0.0, 0.0, 0.0]
path: slalom.csv
speed: 3.0
duration: 12.0
obstacles:
  - circle: {center: [4.2, 1.2], radius: 0.15}
  - circle: {center: [5.3, 6.0], radius: 0.15}
  - polygon: [[-1.3, 7.9], [-0.5, 7.9], [-0.5, 8.6], [-1.3, 8.6]]
  - circle: {center: [-5.9, 3.6], radius: 0.15}
