# What the filter did in its latest cycle, and why.

# The nominal is safe and passes unchanged.
string MODE_NOMINAL="nominal"
# The nominal was changed to make it safe.
string MODE_NUDGED="nudged"
# No new plan was certified, so the vehicle follows the last one that was.
string MODE_FALLBACK="fallback"
# No certified plan covers the command.
string MODE_UNCERTIFIED="uncertified"
# The filter is not running.
string MODE_INACTIVE="inactive"

# When the cycle ran.
std_msgs/Header header

# One of the MODE_ constants.
string mode

# True only if the command belongs to a plan that passed the safety check.
bool certified

# A fixed short name for the cause of this mode, for programs to match.
string reason

# The cause in words, for people.
string detail

# The least distance between the plan's tube, footprint included, and any obstacle, in metres.
float64 clearance

# The root-mean-square change to the nominal, one value per input, in that input's unit.
float64[] nudge

# How long the cycle took to compute, in seconds.
float64 cycle_seconds

# How often the measured state has left the certified tube. If this grows, the stated uncertainty
# is too small.
uint32 tube_escapes

# The method that bounds the tube: "linearized" or "embedding".
string method

# The device that computes, such as a CPU or a GPU.
string device
