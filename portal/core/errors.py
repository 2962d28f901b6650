"""Refusals: every way in which an operation says no, each with a stable code and a sentence for people."""

from typing import Any


class Refusal(Exception):
    """The request is understood, but the record or a rule forbids it."""

    status = 409

    def __init__(self, code: str, message: str, **details: Any) -> None:
        super().__init__(message)
        self.code = code
        self.message = message
        self.details = details


class Invalid(Refusal):
    status = 422

    def __init__(self, message: str, code: str = "invalid", **details: Any) -> None:
        super().__init__(code, message, **details)


class NotSignedIn(Refusal):
    status = 401

    def __init__(self, message: str = "Sign in first.") -> None:
        super().__init__("not_signed_in", message)


class Forbidden(Refusal):
    status = 403

    def __init__(self, message: str, code: str = "forbidden") -> None:
        super().__init__(code, message)


class NotFound(Refusal):
    status = 404

    def __init__(self, what: str) -> None:
        super().__init__("not_found", f"There is no such {what}.")


class TooLarge(Refusal):
    status = 413

    def __init__(self, message: str) -> None:
        super().__init__("too_large", message)


class TooManyRequests(Refusal):
    status = 429

    def __init__(self, message: str) -> None:
        super().__init__("too_many_requests", message)


class Unavailable(Refusal):
    """Nothing was changed, and the same request may succeed later."""

    status = 503


class NoConnection(Unavailable):
    """The database is down, or all connections to it are in use: no request would have fared better."""
