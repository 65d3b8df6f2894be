"""Whether the vehicle stands in a zone where nothing is filtered."""

import numpy as np
import shapely

from linrax_ros.safety.reasons import Fault, Reason
from linrax_ros.safety.supervision.inbox import Inbox
from linrax_ros.sensing.frames import Frames


def exemption(frames: Frames, inbox: Inbox, now: float) -> Fault | None:
    """Return why the nominal is to be passed on. A vehicle of unknown place is in no zone."""
    wiring, odometry = frames.transforms.wiring, inbox.odometry
    if not wiring.filtering:
        return Fault(Reason.BYPASSED, "filtering is switched off")
    if not (wiring.zones and odometry and now - odometry.stamp <= inbox.settings.odom_timeout):
        return None
    try:
        link = frames.transforms.link(wiring.exempt_frame.lstrip("/") or frames.world, frames.world)
    except Fault as fault:
        inbox.notify(now, Fault(fault.reason, f"exempt_frame: {fault}"))
        return None
    place = shapely.Point(link.placement.pose.place(np.asarray(odometry.state[:2])))
    for index, zone in enumerate(wiring.zones):
        if zone.shape.distance(place) <= zone.radius:
            return Fault(Reason.BYPASSED, f"the vehicle is in exempt_zones[{index}]")
    return None
