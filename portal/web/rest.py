"""The REST API's routes: bearer tokens, one transaction a request, and `Idempotency-Key` on writes."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Annotated, Any, get_args

from fastapi import Depends, FastAPI, Request
from pydantic import BaseModel
from pydantic_core import to_json
from starlette.responses import Response

from portal.core.actor import STRANGER, Actor
from portal.core.context import Context
from portal.core.errors import Refusal
from portal.core.models import Json
from portal.web.access import Access, Area, Gate, actor_for_token, actors_for_tokens
from portal.web.failures import problem_document
from portal.web.idempotency import Key, key_of
from portal.web.mistakes import refuse_stray_parameters, unusable
from portal.web.routing import Handler, Route, Router, parameter, present_as, runtime_of
from portal.web.together import Call, Operation, Queue, Steps, run_together

PREFIX = "/api/v1"


class ApiRouter(Router):
    """Routes under /api/v1. Service tokens reach them only when the router names an `area`.

    A handler returns a pydantic model, None for 204, or a `Response` for a download. With `together=` it is a
    generator, as `together.py` describes.
    """

    def __init__(self, tag: str, area: Area | None = None) -> None:
        super().__init__()
        self.tag = tag
        self.area = area

    def get(self, path: str, access: Access, **options: Any) -> Callable[[Handler], Handler]:
        return self._route("GET", path, access, options)

    def post(self, path: str, access: Access, **options: Any) -> Callable[[Handler], Handler]:
        """Pass `secret=True` when the answer holds a secret, which must not be stored for a replay."""
        return self._route("POST", path, access, options)

    def put(self, path: str, access: Access, **options: Any) -> Callable[[Handler], Handler]:
        return self._route("PUT", path, access, options)

    def patch(self, path: str, access: Access, **options: Any) -> Callable[[Handler], Handler]:
        return self._route("PATCH", path, access, options)

    def delete(self, path: str, access: Access, **options: Any) -> Callable[[Handler], Handler]:
        return self._route("DELETE", path, access, options)

    def _route(
        self, method: str, path: str, access: Access, options: dict[str, Any]
    ) -> Callable[[Handler], Handler]:
        scope = self.area and f"{self.area}:{'read' if method == 'GET' else 'write'}"
        return self._add(method, PREFIX + path, Gate(access, scope), options)

    def mount(self, app: FastAPI) -> None:
        for route in self.routes:
            returns = inspect.signature(route.handler).return_annotation
            returns = get_args(returns)[-1] if route.together else returns
            is_model = inspect.isclass(returns) and issubclass(returns, BaseModel)
            options = {"status_code": 204 if returns is None else 200, **route.options}
            secret = options.pop("secret", False)
            options["openapi_extra"] = _documented(route) | options.get("openapi_extra", {})
            app.add_api_route(
                route.path,
                _endpoint(route, options["status_code"], secret),
                methods=[route.method],
                tags=[self.tag],
                operation_id=route.handler.__name__,
                response_model=returns if is_model else None,
                dependencies=[Depends(refuse_stray_parameters)],
                **options,
            )


async def request_body(request: Request) -> bytes:
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise unusable("body", "Send the file itself as the body, not a form: `curl --data-binary @FILE`.")
    return await request.body()


FileBody = Annotated[bytes, Depends(request_body)]
"""A file sent as the request's body, as by `curl --data-binary @FILE`."""


def _documented(route: Route) -> Json:
    """What FastAPI cannot see in a handler's signature."""
    extra: Json = {"x-access": route.gate.access.value}
    if route.gate.scope:
        extra["x-scope"] = route.gate.scope
    if any(each.annotation is FileBody for each in inspect.signature(route.handler).parameters.values()):
        file = {"schema": {"type": "string", "format": "binary"}}
        extra["requestBody"] = {"required": True, "content": {"application/octet-stream": file}}
    return extra


def _endpoint(route: Route, status: int, secret: bool) -> Callable[..., Any]:
    endpoint = _together(route, route.together, status) if route.together else _alone(route, status, secret)
    own = [parameter("request", Request)]
    if route.method != "GET":
        own.append(parameter("repeat_key", Annotated[Key | None, Depends(key_of)]))
    present_as(endpoint, route, own)
    return endpoint


def _alone(route: Route, status: int, secret: bool) -> Callable[..., Any]:
    def endpoint(request: Request, repeat_key: Key | None = None, **arguments: Any) -> Response:
        actor = STRANGER
        try:
            with runtime_of(request).transaction(STRANGER) as ctx:
                ctx.actor = actor = actor_for_token(ctx, request.headers.get("authorization"))
                route.gate.admit(actor)
                if repeat_key and (earlier := repeat_key.replay(ctx)):
                    return earlier
                response = _as_response(route.handler(ctx, **arguments), status)
                if repeat_key:
                    repeat_key.remember(ctx, response, secret)
            return response
        except Refusal as refusal:
            # Raising it would give the same answer, after queueing for a thread a second time.
            return _twins_answer(request, actor, repeat_key, refusal) or problem_document(refusal)

    return endpoint


def _together(route: Route, operation: Operation, status: int) -> Callable[..., Any]:
    def steps(
        shared: Context, actor: Actor | Refusal, repeat_key: Key | None = None, **arguments: Any
    ) -> Steps[Any, Any, Response]:
        if isinstance(actor, Refusal):
            raise actor
        route.gate.admit(actor)
        ctx = replace(shared, actor=actor)
        if repeat_key and (earlier := repeat_key.replay(ctx)):
            return earlier
        response = _as_response((yield from route.handler(ctx, **arguments)), status)
        if repeat_key:
            repeat_key.remember(ctx, response, secret=False)
        return response

    def serve(calls: Sequence[Call]) -> list[Response | Refusal]:
        actors = [STRANGER] * len(calls)
        try:
            with runtime_of(calls[0].request).transaction(STRANGER) as ctx:
                found = actors_for_tokens(ctx, [call.request.headers.get("authorization") for call in calls])
                actors = [each if isinstance(each, Actor) else STRANGER for each in found]
                handlers = (
                    steps(ctx, each, **call.arguments) for each, call in zip(found, calls, strict=True)
                )
                answers = run_together(ctx, operation, list(zip(actors, handlers, strict=True)))
        except Refusal as refusal:
            if len(calls) > 1:
                raise
            answers = [refusal]
        return [
            _twins_answer(call.request, actor, call.arguments.get("repeat_key"), answer) or answer
            for call, actor, answer in zip(calls, actors, answers, strict=True)
        ]

    queue = Queue(serve)

    async def endpoint(request: Request, **arguments: Any) -> Response:
        answer = await queue.answer(Call(request, arguments))
        return problem_document(answer) if isinstance(answer, Refusal) else answer

    return endpoint


def _twins_answer(
    request: Request, actor: Actor, key: Key | None, answer: Response | Refusal
) -> Response | None:
    """A twin of a refused request may have done the work meanwhile, which is then why this one failed."""
    if not key or not isinstance(answer, Refusal) or actor is STRANGER or answer.status in (403, 503):
        return None
    try:
        with runtime_of(request).transaction(actor) as ctx:
            return key.replay(ctx)
    except Refusal as refusal:
        return problem_document(refusal)


def _as_response(answer: object, status: int) -> Response:
    if isinstance(answer, Response):
        return answer
    if answer is None:
        return Response(status_code=204)
    return Response(to_json(answer), status, media_type="application/json")
