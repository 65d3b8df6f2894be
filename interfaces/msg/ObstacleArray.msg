# All the obstacles that one source knows of.

# When the obstacles were at these positions, and the frame of their points and velocities.
std_msgs/Header header

# Empty when the source sees nothing.
Obstacle[] obstacles
