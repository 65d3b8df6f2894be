#!/bin/sh
# `ros2 run` and `ros2 launch` look in lib/linrax_ros/, but Python installs its scripts in bin/.
exec "$(dirname "$0")/../../bin/$(basename "$0")" "$@"
