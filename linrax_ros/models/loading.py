"""Find a model by name: built in, by entry point, or as `module:name`."""

import pkgutil
from collections.abc import Mapping
from importlib.metadata import entry_points

from linrax_ros.errors import InputError
from linrax_ros.models.base import Model
from linrax_ros.models.bicycle import Bicycle
from linrax_ros.models.differential_drive import DifferentialDrive
from linrax_ros.models.holonomic import Holonomic
from linrax_ros.models.single_track import SingleTrack
from linrax_ros.models.unicycle import Unicycle

_BUILT_IN: dict[str, type[Model]] = {
    "bicycle": Bicycle,
    "unicycle": Unicycle,
    "single_track": SingleTrack,
    "differential_drive": DifferentialDrive,
    "holonomic": Holonomic,
}
_GROUP = "linrax_ros.models"


def load_model(name: str, parameters: Mapping[str, float] | None = None) -> Model:
    """Build the model called `name`, with `parameters` as its constructor's keywords."""
    kind = _BUILT_IN.get(name.lower()) or _find_plugin(name)
    try:
        model = kind(**(parameters or {}))
    except (TypeError, ValueError) as error:
        raise InputError(f"model_parameters: cannot build model {name!r}: {error}") from error
    if len(getattr(model, "state_names", ())) < 3 or not getattr(model, "input_names", ()):
        raise InputError(
            f"model: {name!r} needs input_names, and state_names that begin with x, y and heading"
        )
    return model


def _find_plugin(name: str) -> type[Model]:
    installed = {entry.name.lower(): entry for entry in entry_points(group=_GROUP)}
    if ":" not in name and name.lower() not in installed:
        known = ", ".join([*_BUILT_IN, *sorted(installed)])
        raise InputError(f"model: {name!r} is not one of {known}, nor of the form module:name")
    try:
        kind = pkgutil.resolve_name(name) if ":" in name else installed[name.lower()].load()
    except Exception as error:  # A user's module may raise anything.
        raise InputError(f"model: cannot load {name!r}: {error}") from error
    if not (isinstance(kind, type) and issubclass(kind, Model)):
        raise InputError(f"model: {name!r} is not a subclass of linrax_ros.models.Model")
    return kind
