"""What pages and API routes share: each declares its gate, and runs as one call with one transaction.

A transaction that spans FastAPI dependencies holds its connection while it waits for a thread, and hangs
under a rush. So a handler takes its context as its first argument, and the endpoint around it opens and commits.
"""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from fastapi import FastAPI, Request

from portal.core.runtime import Runtime
from portal.web.access import Gate
from portal.web.together import Operation

Handler = TypeVar("Handler", bound=Callable[..., Any])


@dataclass(frozen=True)
class Route:
    method: str
    path: str
    gate: Gate
    handler: Callable[..., Any]
    options: dict[str, Any]
    large: bool
    """It takes a file, or a whole census, so its body may be as large as one."""
    together: Operation | None
    """Set where a crowd comes at one instant."""


class Router:
    def __init__(self) -> None:
        self.routes: list[Route] = []

    def mount(self, app: FastAPI) -> None:
        raise NotImplementedError

    def _add(
        self, method: str, path: str, gate: Gate, options: dict[str, Any]
    ) -> Callable[[Handler], Handler]:
        def register(handler: Handler) -> Handler:
            large, together = options.pop("large", False), options.pop("together", None)
            self.routes.append(Route(method, path, gate, handler, options, large, together))
            return handler

        return register


def present_as(endpoint: Callable[..., Any], route: Route, own: Sequence[inspect.Parameter]) -> None:
    """Have FastAPI see the handler's parameters on `endpoint`, with the endpoint's `own` for the context."""
    _, *parameters = inspect.signature(route.handler).parameters.values()
    by_keyword = [each.replace(kind=inspect.Parameter.KEYWORD_ONLY) for each in (*own, *parameters)]
    vars(endpoint).update(__signature__=inspect.Signature(by_keyword), gate=route.gate, large=route.large)
    vars(endpoint).update(crowded=route.together is not None)
    endpoint.__name__, endpoint.__doc__ = route.handler.__name__, route.handler.__doc__


def parameter(name: str, annotation: object, default: object = inspect.Parameter.empty) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=annotation, default=default)


def runtime_of(request: Request) -> Runtime:
    runtime: Runtime = request.app.state.runtime
    return runtime
