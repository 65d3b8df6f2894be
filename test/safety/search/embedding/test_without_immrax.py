import sys

import numpy as np
import pytest

from linrax_ros import InputError
from linrax_ros.reach.refined import EmbeddingSystem
from linrax_ros.safety import Planner, Settings

CAUSE = r"need immrax, which is missing\. It installs on Python 3\.11 to 3\.13"


@pytest.fixture(autouse=True)
def _no_immrax(monkeypatch):
    monkeypatch.setitem(sys.modules, "immrax", None)


def test_the_method_says_what_is_missing_and_why():
    with pytest.raises(InputError, match=CAUSE):
        Planner(Settings(method="embedding"))


def test_so_does_a_tube():
    system = EmbeddingSystem(lambda state: -state, np.eye(2))
    with pytest.raises(InputError, match=CAUSE):
        system.tube(system.lift([0, 0], [1, 1]), [0.1])
