"""Tells of each thing that a driver does wrong, once."""

import logging
from collections.abc import Callable

Warn = Callable[[str], None]
_LOGGER = logging.getLogger("linrax_ros")


class Quirks:
    """A log that says each text once for each source. A text must thus hold no changing number."""

    def __init__(self, log: Callable[[str], object] = _LOGGER.warning) -> None:
        self._log = log
        self._told: set[str] = set()

    def of(self, source: str) -> Warn:
        def warn(text: str) -> None:
            line = f"{source.strip()}: {text}"
            if line not in self._told:
                self._told.add(line)
                self._log(line)

        return warn
