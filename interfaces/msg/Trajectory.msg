# Timed states and inputs of a vehicle model, in SI units and in the model's own order.

# The stamp is the time that `times` counts from; frame_id is the frame of the states.
std_msgs/Header header

# Seconds after header.stamp, increasing.
float64[] times

# Row by row, one state per time. May be empty.
float64[] states

# Row by row. Each input is held from its time until the next.
float64[] inputs
