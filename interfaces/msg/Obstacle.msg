# A shape in the plane, grown by a radius. Every z is ignored.

# One point is a disc, two are a wall, and three or more are a polygon, convex or not. In metres.
geometry_msgs/Point[] points

# How far the obstacle extends beyond its points, in metres.
float64 radius

# The estimated velocity, in m/s. Zero for an obstacle that stands still.
geometry_msgs/Vector3 velocity

# The most by which the true velocity may differ from the estimate, in any direction, in m/s.
float64 velocity_error
