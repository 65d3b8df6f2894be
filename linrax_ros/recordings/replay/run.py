"""The node's cycle, on a log's clock."""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from linrax_ros.recordings import mishaps, stretches
from linrax_ros.recordings.drive import Commands, Drive
from linrax_ros.recordings.logs.log import Progress, silently
from linrax_ros.recordings.replay.onlooker import Onlooker
from linrax_ros.recordings.replay.record import Replay
from linrax_ros.recordings.replay.senses import Senses
from linrax_ros.recordings.twists import LEAST_SPEED, in_motion
from linrax_ros.safety import AckermannDrive, Settings, Twist
from linrax_ros.sensing.zones import exemption
from linrax_ros.sim.parameter_file import Setup

_LONGEST_SILENCE = 5.0  # seconds without odometry that are run through; the rest is skipped
_RINGING = 1.1  # seconds; a speed loop's overshoot is no part of the command
_TYPICAL_LAG = 0.1  # seconds by which motion trails a command, beside the dead time


def replay(
    drive: Drive,
    setup: Setup,
    topics: dict[str, str],
    onlooker: Onlooker,
    span: tuple[float, float] = (0.0, math.inf),
    progress: Progress = silently,
) -> Replay:
    """Run the `span`, in seconds from the log's start. `topics` are the `sensor_topics`."""
    settings = _for_sensors(drive, setup, topics)
    onlooker.reset(settings)
    inbox, record, period = onlooker.inbox, Replay(), settings.control_period
    senses, commands = (
        Senses(drive, setup, topics, inbox),
        drive.commands or _implied(drive, settings),
    )
    if setup.wiring.static_obstacles or not topics:
        inbox.put_obstacles(0.0, "static", setup.wiring.obstacles)
    lapses, moving = mishaps.lapses(commands, drive.end), in_motion(drive.odometry)[1]
    first, last = drive.start + span[0], min(drive.start + span[1], drive.end)
    heard = max(int(np.searchsorted(commands.times, first)) - 1, 0)
    for now in _cycles(drive, first, last, period):
        progress("Replaying", (now - first) / max(last - first, period))
        arrived = int(np.searchsorted(commands.times, now, "right"))
        for index in range(heard, arrived):
            if drive.commands:
                onlooker.witness(_command(commands, index))
        if stretches.touches(lapses, np.array(now), np.array(now)):
            onlooker.lose_sight()

        senses.fill_odometry(now)
        onlooker.exemption = exemption(senses.frames, inbox, now)
        decision = onlooker.decide(now)
        senses.fill(now)
        if arrived > heard:
            inbox.put_nominal(now, _command(commands, arrived - 1))
        onlooker.overrule()
        onlooker.plan_ahead(now, now + period)

        heard, time = arrived, now - drive.start
        moves = moving[min(int(np.searchsorted(drive.odometry.times, now)), len(moving) - 1)]
        asked = commands.values[arrived - 1, 0] if arrived else 0.0
        record.add(time, decision, asked, bool(moves), onlooker.is_checking)
        record.look(time, decision.position, inbox.covers.values())
        new = onlooker.tube_escapes - len(record.escapes)
        record.escapes += [(time, onlooker.last_escape(now))] * new
    return record


def _for_sensors(drive: Drive, setup: Setup, topics: dict[str, str]) -> Settings:
    """Wait for no source that the log lacks."""
    settings, kinds = setup.settings, {setup.sensors[name].kind for name in topics}
    for missing in set(settings.obstacle_sources) - kinds:
        drive.log.note(f"holds no {missing}, although obstacle_sources lists it")
    if not topics:
        drive.log.note("holds none of the file's sensors, so the floor is taken to be empty")
    return dataclasses.replace(
        settings,
        obstacle_sources=tuple(each for each in settings.obstacle_sources if each in kinds),
        stay_in_seen_space=settings.stay_in_seen_space and bool(topics),
    )


def _implied(drive: Drive, settings: Settings) -> Commands:
    drive.log.note("holds no commands, so the motion stands for them, and no bound is checked")
    track, lead = drive.odometry, settings.dead_time + _TYPICAL_LAG * settings.takes_setpoints
    steady, moving = in_motion(track, _RINGING)
    values = np.column_stack([steady, track.side_speeds]) * moving[:, None]
    values[np.abs(values[:, 0]) < LEAST_SPEED, 0] = 0  # A turn on the spot wobbles.
    values[:, 2] *= settings.vehicle.holonomic
    return Commands(track.times - lead, values, steers=False)


def _command(commands: Commands, index: int) -> Twist:
    (speed, turn, side_speed), time = commands.values[index], float(commands.times[index])
    if commands.steers:
        return AckermannDrive(speed, np.clip(turn, -math.pi / 2, math.pi / 2), time)
    return Twist(speed, turn, time, side_speed)


def _cycles(drive: Drive, first: float, last: float, period: float) -> Iterator[float]:
    arrivals, step = drive.odometry.arrivals, 0
    while (now := first + step * period) <= last:
        yield now
        following = min(int(np.searchsorted(arrivals, now, "right")), len(arrivals) - 1)
        if following == 0 or now - arrivals[following - 1] > _LONGEST_SILENCE:
            step = max(step, int((arrivals[following] - first) / period) - 1)
        step += 1
