"""Chooses which of a log's topics plays each role."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from linrax_ros.errors import InputError
from linrax_ros.recordings.logs.log import Kind, Log


class Named(NamedTuple):
    """The topics that the user has named."""

    commands: str = ""
    odometry: str = ""
    reference: str = ""
    gyro: str = ""


def choose_topic(
    log: Log, role: str, kinds: Sequence[Kind], named: str, usual: Collection[str] = ()
) -> str | None:
    """Return the `named` topic, or the only one of the first kind that has any, or the `usual`."""
    fitting = [name for name, kind in log.topics.items() if kind in kinds]
    if named:
        if len(found := matching(fitting, named)) == 1:
            return found[0]
        listed = f"the candidates are {', '.join(fitting)}" if fitting else "there is no candidate"
        raise InputError(f"--{role}: {log.path} has no single such topic {named!r}; {listed}")
    for kind in kinds:
        candidates = [name for name in fitting if log.topics[name] == kind]
        likely = [name for each in usual if each for name in matching(candidates, each)]
        if len(candidates) == 1 or len(likely) == 1:
            return (likely or candidates)[0]
        if candidates:
            raise InputError(
                f"{log.path}: several topics could be the {role}: {', '.join(candidates)}; "
                f"name one with --{role}"
            )
    return None


def matching(topics: Collection[str], name: str) -> list[str]:
    """Return the topic of this name, or else those that have it in some namespace."""
    name = name.strip("/")
    exact = [each for each in topics if name in (each.strip("/"), each.removesuffix(".csv"))]
    return exact or [each for each in topics if each.endswith((f"/{name}", f":{name}"))]


def list_topics(log: Log) -> str:
    return ", ".join(f"{name} ({kind})" for name, kind in log.topics.items()) or "nothing known"
