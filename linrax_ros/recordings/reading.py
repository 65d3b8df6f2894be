"""From a log of any kind to a `Drive`."""

from pathlib import Path

import numpy as np

from linrax_ros.errors import InputError
from linrax_ros.files.text import FilePath
from linrax_ros.recordings import mishaps, stretches
from linrax_ros.recordings.clocks import find_offsets
from linrax_ros.recordings.drive import Commands, Drive, Event, Track
from linrax_ros.recordings.logs.log import (
    ARRIVAL,
    HEADING,
    SIDE_SPEED,
    SPEED,
    STAMP,
    TILT,
    TURN,
    Kind,
    Log,
    Progress,
    X,
    Y,
    silently,
)
from linrax_ros.recordings.logs.opening import open_log
from linrax_ros.recordings.topics import Named, choose_topic, list_topics, matching
from linrax_ros.recordings.twists import lacks, with_gyro, with_twists
from linrax_ros.sim.parameter_file import Setup

MOST_HOURS = 24
_FEWEST_SAMPLES = 10
_LARGEST = {ARRIVAL: 1e11, STAMP: 1e11, X: 1e8, Y: 1e8}  # any other column stays below the next
_LARGEST_RATE = 1e4
_POSE = (ARRIVAL, STAMP, X, Y, HEADING)


def read_drive(
    path: FilePath, setup: Setup, named: Named | None = None, progress: Progress = silently
) -> Drive:
    """Read a log's commands and odometry. `setup` says which topics are the usual ones."""
    log, named = open_log(path), named or Named()
    sources = _choose(log, setup, named)
    gyros = [name for name, kind in log.topics.items() if kind == Kind.GYRO]
    scans = matching([name for name, kind in log.topics.items() if kind == Kind.SCAN], "scan")[:1]
    tables = log.tables({*sources.values(), *scans}, progress)
    events: list[Event] = []

    name = sources["odometry"]
    table, offsets = _on_time(log, name, tables[name], _POSE, events)
    odometry = _track(table)
    if "gyro" not in sources and len(gyros) == 1 and lacks(odometry.states[:, 4]):
        sources["gyro"] = gyros[0]
        tables |= log.tables(gyros, progress)
    if gyro := sources.get("gyro"):
        rates, _ = _on_time(log, gyro, tables[gyro], (ARRIVAL, STAMP, TURN), events)
        odometry = with_gyro(odometry, gyro, rates[:, STAMP], rates[:, TURN], log.note)
    odometry = with_twists(odometry, log.note)
    events += mishaps.jumps(name, odometry, odometry.states[:, 3:])

    reference = None
    if name := sources.get("reference", ""):
        reference = _track(_on_time(log, name, tables[name], _POSE, events)[0])
        events += mishaps.jumps(name, reference, odometry.at(reference.times)[:, 3:])
    commands = None
    if name := sources.get("commands", ""):
        commands = _commands(log, name, tables[name], events)
        text = f"dropout: nothing on {name}, while the vehicle was to move"
        events += [Event(a, b, text) for a, b in mishaps.lapses(commands, odometry.times[-1])]
    gap = mishaps.longest_usual_gap(tables[scans[0]][:, ARRIVAL]) if scans else 0.0
    clock = table[:, ARRIVAL].copy(), offsets
    drive = Drive(log, sources, odometry, commands, reference, clock, gap, events)
    _require_overlap(drive)
    return drive


def _choose(log: Log, setup: Setup, named: Named) -> dict[str, str]:
    wiring, steers = setup.wiring, "steering" in setup.settings.vehicle.input_names
    commands = (Kind.DRIVE, Kind.TWIST) if steers else (Kind.TWIST, Kind.DRIVE)
    outputs = wiring.cmd_vel_out_topic, wiring.drive_out_topic
    poses = Kind.ODOMETRY, Kind.POSE
    sources = {
        "commands": choose_topic(log, "commands", commands, named.commands, outputs),
        "odometry": choose_topic(log, "odometry", poses, named.odometry, [wiring.odom_topic]),
    }
    if named.reference:
        wanted = Path(named.reference).name if Path(named.reference).is_file() else named.reference
        sources["reference"] = choose_topic(log, "reference", poses, wanted)
    if named.gyro:
        sources["gyro"] = choose_topic(log, "gyro", [Kind.GYRO], named.gyro)
    if not sources["odometry"]:
        raise InputError(f"{log.path}: holds no odometry, only {list_topics(log)}")
    if sources["odometry"] == sources.get("reference"):
        raise InputError(f"--reference: {sources['odometry']} is the odometry itself")
    if sources["commands"] and log.topics[sources["commands"]] == Kind.DRIVE and not steers:
        raise InputError(
            f"{log.path}: {sources['commands']} holds steering angles, but the model "
            f"{setup.settings.model!r} has no such input; start from a car's parameter file"
        )
    return {role: name for role, name in sources.items() if name}


def _usable(
    log: Log, name: str, table: np.ndarray, needed: tuple[int, ...], events: list[Event]
) -> np.ndarray:
    """Return the rows that hold numbers in the `needed` columns, and report the others."""
    largest = np.array([_LARGEST.get(column, _LARGEST_RATE) for column in range(table.shape[1])])
    sound = np.abs(table) < largest
    # A twist's column is needed too, if the topic has it at all.
    columns = [*needed, *(each for each in (SPEED, TURN) if sound[:, each].any())]
    usable, timed = sound[:, columns].all(axis=1), sound[:, ARRIVAL]
    if not timed.all():
        log.note(f"{name}: {np.sum(~timed)} rows have no usable time, and are not read")
    for start, end in stretches.where(table[timed, ARRIVAL], ~usable[timed], gap=1.0):
        events.append(Event(start, end, f"dropout: {name} holds NaN, or a number out of range"))
    table = np.where(sound, table, np.nan)[usable]
    if len(table) and np.ptp(table[:, ARRIVAL]) > 3600 * MOST_HOURS:
        raise InputError(
            f"{log.path}: {name} spans more than the limit of {MOST_HOURS} hours; "
            "times must be in seconds"
        )
    return table


def _on_time(
    log: Log, name: str, table: np.ndarray, needed: tuple[int, ...], events: list[Event]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows with stamps that increase on the recorder's clock, and what each gained."""
    table = _usable(log, name, table, needed, events)
    offsets = np.zeros(len(table))
    if len(table) >= _FEWEST_SAMPLES:
        offsets, found = find_offsets(name, table[:, ARRIVAL], table[:, STAMP])
        events += found
        table[:, STAMP] += offsets
        stamps, order = np.unique(table[:, STAMP], return_index=True)
        if len(stamps) < len(table) or np.any(np.diff(order) < 0):
            count = np.sum(np.diff(table[:, STAMP]) <= 0)
            log.note(f"{name}: {count} stamps repeat or run backwards; the rows are sorted")
        table, offsets = table[order], offsets[order]
    if len(table) < _FEWEST_SAMPLES:
        raise InputError(f"{log.path}: too short: {name} has only {len(table)} usable messages")
    if np.ptp(table[:, STAMP]) > 3600 * MOST_HOURS:
        raise InputError(f"{log.path}: {name} is stamped over the limit of {MOST_HOURS} hours")
    events += mishaps.dropouts(name, table[:, STAMP])
    events += mishaps.lifts(name, table[:, STAMP], table[:, TILT])
    return table, offsets


def _track(table: np.ndarray) -> Track:
    states = table[:, X : TURN + 1].copy()
    states[:, 2] = np.unwrap(states[:, 2])
    arrivals = np.maximum.accumulate(np.maximum(table[:, ARRIVAL], table[:, STAMP]))
    return Track(table[:, STAMP].copy(), states, np.nan_to_num(table[:, SIDE_SPEED]), arrivals)


def _commands(log: Log, name: str, table: np.ndarray, events: list[Event]) -> Commands:
    """A command counts from its arrival, as the base heard it then and reads no stamp."""
    table = _usable(log, name, table, (ARRIVAL, SPEED, TURN), events)
    if not len(table):
        raise InputError(f"{log.path}: too short: {name} has no usable message")
    table = table[np.argsort(table[:, ARRIVAL], kind="stable")]
    table = table[np.diff(table[:, ARRIVAL], append=np.inf) > 0]
    values = np.nan_to_num(table[:, [SPEED, TURN, SIDE_SPEED]])
    return Commands(table[:, ARRIVAL].copy(), values, log.topics[name] == Kind.DRIVE)


def _require_overlap(drive: Drive) -> None:
    odometry = drive.odometry.times
    for role, other in (("commands", drive.commands), ("reference", drive.reference)):
        if not other:
            continue
        apart = max(other.times[0] - odometry[-1], odometry[0] - other.times[-1])
        if apart > mishaps.COMMAND_TIMEOUT:
            raise InputError(
                f"{drive.log.path}: {drive.sources[role]} and {drive.sources['odometry']} share no "
                f"time, but lie {apart:.1f} s apart; their clocks differ, or they are two drives"
            )
