"""Cheaper macro calls. A calendar or a long table makes thousands, and they are most of what drawing it costs."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from jinja2.runtime import Context, Macro


class Remembered:
    """A macro whose markup follows from its arguments alone: it must not read `frame` or `rendering`."""

    def __init__(self, macro: Macro) -> None:
        self._macro = macro
        # Typed, since markup equals the text that it holds, but is not escaped.
        self._known: Callable[..., str] = lru_cache(maxsize=1024, typed=True)(macro)

    def __call__(self, *arguments: Any, **named: Any) -> str:
        return (self._macro if "caller" in named else self._known)(*arguments, **named)


class QuickContext(Context):
    def call(self, callee: Any, /, *arguments: Any, **named: Any) -> Any:
        """Jinja asks each callee, on every call, whether it takes the context. No macro does."""
        if type(callee) is Macro or type(callee) is Remembered:
            named.pop("_block_vars", None)
            named.pop("_loop_vars", None)
            return callee(*arguments, **named)
        return super().call(callee, *arguments, **named)
