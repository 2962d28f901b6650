"""Field types for what comes in and goes out, the same for forms and for the API."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    StringConstraints,
    ValidationInfo,
)

from portal.core.clocks import zone_names
from portal.core.errors import Invalid

MAX_ID = 2**63 - 1
QUANTUM = Decimal("0.0001")
"""The smallest part of a point."""
FIRST_YEAR, LAST_YEAR = 1990, 2200
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")
_CONTROL_BUT_LINE_BREAKS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_ABSENT = object()
_EMAIL = re.compile(r"[^@\s<>(),;:\\\"\[\]]+@[^@\s<>(),;:\\\"\[\]]+")


class Input(BaseModel):
    """What a caller sends. A misspelt field is an error, never ignored."""

    model_config = ConfigDict(extra="forbid")


class Output(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    @classmethod
    def from_row(cls, row: object, **computed: object) -> Self:
        """Fields that are not `computed` are the row's attributes of the same name."""
        wanted = (name for name in cls.model_fields if name not in computed)
        copied = {name: value for name in wanted if (value := getattr(row, name, _ABSENT)) is not _ABSENT}
        return cls.model_validate(copied | computed)


def decimal_text(value: Decimal) -> str:
    return f"{value.normalize():f}" if value else "0"


def _one_line(value: str) -> str:
    value = " ".join(unicodedata.normalize("NFC", _CONTROL.sub(" ", value)).split())
    if not value:
        raise ValueError("must not be empty")
    return value


def _paragraphs(value: str) -> str:
    return _CONTROL_BUT_LINE_BREAKS.sub(" ", value.replace("\r\n", "\n")).strip()


def _email(value: str) -> str:
    if not _EMAIL.fullmatch(value) or _CONTROL.search(value):
        raise ValueError("is not an e-mail address")
    return value.lower()


def _zone(value: str) -> str:
    if name := zone_names().get(value.strip().lower()):
        return name
    raise ValueError("is not a time zone; write it like Europe/Zurich")


def _plausible_day(value: date) -> date:
    if not FIRST_YEAR <= value.year <= LAST_YEAR:
        raise ValueError(f"must lie between the years {FIRST_YEAR} and {LAST_YEAR}")
    return value


def _instant(value: datetime, info: ValidationInfo) -> datetime:
    _plausible_day(value)
    if value.tzinfo is None:
        # A form's times are on the laboratory's clock; the API has no such default.
        if not info.context:
            raise ValueError("needs an offset, as in 2027-01-04T08:00:00-06:00")
        value = value.replace(tzinfo=info.context["zone"])
    return value.astimezone(UTC)


Id = Annotated[int, Field(ge=1, le=MAX_ID)]
Name = Annotated[str, StringConstraints(min_length=1, max_length=300), AfterValidator(_one_line)]
Label = Annotated[str, StringConstraints(min_length=1, max_length=60), AfterValidator(_one_line)]
Reason = Annotated[str, StringConstraints(min_length=1, max_length=1000), AfterValidator(_one_line)]
Note = Annotated[str, StringConstraints(max_length=2000), AfterValidator(_paragraphs)]
Email = Annotated[str, StringConstraints(strip_whitespace=True, max_length=254), AfterValidator(_email)]
ZoneName = Annotated[str, StringConstraints(max_length=64), AfterValidator(_zone)]
Day = Annotated[date, AfterValidator(_plausible_day)]
Moment = Annotated[datetime, AfterValidator(_instant)]

_DecimalText = Annotated[str, Field(json_schema_extra={"format": "decimal"})]
Exact = Annotated[Decimal, PlainSerializer(decimal_text, return_type=_DecimalText, when_used="json")]
SignedPoints = Annotated[Exact, Field(ge=-(10**6), le=10**6, decimal_places=4)]
Points = Annotated[Exact, Field(ge=0, le=10**6, decimal_places=4)]
Fraction = Annotated[Exact, Field(ge=0, le=1, decimal_places=4)]


def invalid_fields(errors: Iterable[Mapping[str, Any]]) -> Invalid:
    """One refusal that names each field that pydantic rejected, with its value."""
    problems = []
    for error in list(errors)[:50]:
        field = ".".join(str(part) for part in error["loc"] if part not in ("body", "query", "path"))
        value = error.get("input")
        shown = f" (got {str(value)[:60]!r})" if isinstance(value, str | int | float | Decimal) else ""
        cause = error["msg"].removeprefix("Value error, ")
        problem = f"{field}: {cause}{shown}" if field else cause
        problems.append(problem.encode(errors="replace").decode())
    if len(problems) == 1:
        return Invalid(problems[0])
    return Invalid(f"{len(problems)} values cannot be used. The first is {problems[0]}", problems=problems)
