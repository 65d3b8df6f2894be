# One filtered command, as the inputs of the vehicle model.

# When the command was issued.
std_msgs/Header header

# The model's input names, such as "acceleration" and "steering".
string[] names

# One value per name, in SI units, held until the next command.
float64[] inputs

# True only if the command belongs to a plan that passed the safety check.
bool certified

# True if the vehicle is told to stop and stay put.
bool stop
