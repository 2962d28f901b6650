"""Numbers and dates as pages write them."""

from datetime import date, datetime
from decimal import ROUND_HALF_UP, Decimal

from portal.core.clocks import day_name

Number = Decimal | int | float

MINUS = "−"
NO_VALUE = "–"
_POINT_SPACE = "\N{PUNCTUATION SPACE}"
_DIGIT_SPACE = "\N{FIGURE SPACE}"
# Each unit, its length in seconds, and the count at which the next unit takes over.
_UNITS = (("minute", 60, 60), ("hour", 3600, 48), ("day", 86400, 60), ("month", 2629800, 24))
_YEAR_SECONDS = 31557600
_STEPS = [Decimal(10) ** -places for places in range(5)]


def _rounded(value: Number, step: Decimal) -> str:
    rounded = (value if isinstance(value, Decimal) else Decimal(str(value))).quantize(step, ROUND_HALF_UP)
    return f"{rounded.normalize():,f}".replace("-", MINUS) if rounded else "0"


def points(value: Number | None) -> str:
    """At most two places and no trailing zeros: "1,204.5", "−3"."""
    return NO_VALUE if value is None else _rounded(value, _STEPS[2])


def signed_points(value: Number | None) -> str:
    """Like `points`, with a plus before whatever shows as more than zero."""
    text = points(value)
    return text if text in ("0", NO_VALUE) or text.startswith(MINUS) else f"+{text}"


def balance(value: Number) -> str:
    """In words, since nobody remembers which sign means owing."""
    size = points(value).removeprefix(MINUS)
    return "even" if size == "0" else f"{size} to serve" if value > 0 else f"{size} ahead"


def aligned(text: str) -> str:
    """Written points, padded with spaces as wide as what they lack, so that a column lines up at the point."""
    places = len(text.partition(".")[2])
    return text + ("" if places else _POINT_SPACE) + _DIGIT_SPACE * (2 - places)


def percent(fraction: Number | None, places: int = 0) -> str:
    """0.456 gives "46%"."""
    return NO_VALUE if fraction is None else _rounded(Decimal(str(fraction)) * 100, _STEPS[places]) + "%"


def day(value: date, year: bool = True) -> str:
    """A date such as "Mon 4 Jan 2027"."""
    return f"{day_name(value)} {value.year}" if year else day_name(value)


def plural(count: Number, one: str, many: str | None = None) -> str:
    """A count with its noun: "1 seat", "3 seats"."""
    number = points(count)
    return f"{number} {one if number == '1' else many or one + 's'}"


def relative(instant: datetime, now: datetime) -> str:
    """A span such as "in 3 days" or "2 hours ago", rounded down so that no deadline looks further off."""
    # Timestamps, because two datetimes in one zone subtract by the wall clock.
    ahead = instant.timestamp() - now.timestamp()
    if abs(ahead) < 60:
        return "in under a minute" if ahead > 0 else "just now"
    span = _span(abs(ahead))
    return f"in {span}" if ahead > 0 else f"{span} ago"


def _span(seconds: float) -> str:
    for unit, length, limit in _UNITS:
        if seconds < length * limit:
            return plural(max(1, int(seconds // length)), unit)
    return plural(int(seconds // _YEAR_SECONDS), "year")
