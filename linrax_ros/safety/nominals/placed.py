"""A nominal that stands in another frame than the filter's."""

import numpy as np

from linrax_ros.safety.nominals import Nominal
from linrax_ros.safety.nominals.base import unmet_part
from linrax_ros.safety.pose import Pose
from linrax_ros.safety.problem import Reference
from linrax_ros.safety.settings import Settings


class PlacedNominal:
    """A `Nominal` from another frame."""

    def __init__(self, nominal: Nominal, pose: Pose) -> None:
        self._nominal, self._pose, self.stamp = nominal, pose, nominal.stamp

    def holds_at(self, settings: Settings, time: float) -> bool:
        return self._nominal.holds_at(settings, time)

    def unmet(self, settings: Settings) -> str:
        return unmet_part(self._nominal, settings)

    def reference(self, settings: Settings, time: float, state: np.ndarray) -> Reference:
        rows = self._nominal.reference(settings, time, self._pose.inverse().place_states(state))
        return rows._replace(states=self._pose.place_states(rows.states))
