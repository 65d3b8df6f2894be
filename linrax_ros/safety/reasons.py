"""The words in which the filter explains itself."""

from linrax_ros.compat import StrEnum
from linrax_ros.errors import InputError


class Mode(StrEnum):
    """Where a command came from."""

    NOMINAL = "nominal"
    NUDGED = "nudged"
    FALLBACK = "fallback"
    UNCERTIFIED = "uncertified"


class Reason(StrEnum):
    """Why. docs/tuning.md says what each asks of the user."""

    CLEAR = "clear"
    AVOIDING = "avoiding"
    NOMINAL_LIMITED = "nominal_limited"
    NO_SAFE_PLAN = "no_safe_plan"
    MOVING_AWAY = "moving_away"
    TUBE_ESCAPE = "tube_escape"
    STARTING = "starting"
    ODOM_SILENT = "odom_silent"
    NOMINAL_SILENT = "nominal_silent"
    OBSTACLES_SILENT = "obstacles_silent"
    NOT_FINITE = "not_finite"
    EMPTY_MESSAGE = "empty_message"
    RAGGED_MESSAGE = "ragged_message"
    BAD_VALUE = "bad_value"
    OUT_OF_ORDER = "out_of_order"
    ZERO_QUATERNION = "zero_quaternion"
    WRONG_FRAME = "wrong_frame"
    FUTURE_STAMP = "future_stamp"
    MESSAGE_FLOOD = "message_flood"
    CLOCK_PAUSED = "clock_paused"
    CLOCK_JUMPED_BACK = "clock_jumped_back"
    OFF_SCHEDULE = "off_schedule"
    SEARCH_OVERRAN = "search_overran"
    SEARCH_FAILED = "search_failed"
    OUTPUT_UNHEARD = "output_unheard"
    OUTPUT_SHARED = "output_shared"
    BYPASSED = "bypassed"
    IDLE = "idle"
    DEACTIVATED = "deactivated"
    SHUTDOWN = "shutdown"


class Fault(InputError):
    """Something that keeps the filter from its work, with the reason to report for it."""

    def __init__(self, reason: Reason, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason

    @staticmethod
    def of(error: Exception) -> "Fault":
        """Return any error as a fault; one without a reason of its own is a bad value."""
        return error if isinstance(error, Fault) else Fault(Reason.BAD_VALUE, str(error))


class PassingFault(Fault):
    """A message that tells nothing new, so its source's last one holds until it goes stale."""
