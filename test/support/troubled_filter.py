"""The filter node, with a search that stalls or raises while a file of that name exists."""

import os
import sys
import time
from pathlib import Path

from linrax_ros.cli.nodes import safety_filter
from linrax_ros.safety import Planner

search = Planner.search


def troubled_search(*arguments):
    folder = Path(os.environ["TROUBLE_FOLDER"])
    if (folder / "stall").exists():
        time.sleep(0.3)
    if (folder / "raise").exists():
        raise RuntimeError("the device was lost")
    return search(*arguments)


if __name__ == "__main__":
    Planner.search = troubled_search
    sys.exit(safety_filter())
