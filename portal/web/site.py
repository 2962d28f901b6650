"""The pages' routes: sessions, CSRF, one transaction a request, and showing a refused form again."""

import hmac
from collections.abc import AsyncIterator, Callable, Sequence
from typing import Annotated, Any
from urllib.parse import unquote, urlsplit

from fastapi import Depends, FastAPI, Request
from starlette.datastructures import FormData
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from portal.core.actor import STRANGER
from portal.core.errors import Forbidden, NotSignedIn, Refusal
from portal.web.access import Access, Gate, actor_for_session, actors_for_sessions
from portal.web.cookies import SESSION, read_cookie
from portal.web.routing import Handler, Route, Router, parameter, present_as, runtime_of
from portal.web.together import Call, Operation, Queue, Steps, run_together
from portal.web.visit import Inboxes, RefusedForm, Visit, csrf_secret, csrf_token, local_path

MAX_FORM_FIELDS = 2000
MAX_FORM_FIELD_BYTES = 32 * 2**20
_NO_FORM = FormData()


class PageRouter(Router):
    """A handler takes a `Visit`, then its path and query parameters, and returns a `Response`.

    With `together` it is a generator, as `together.py` describes.
    """

    def get(
        self, path: str, access: Access, together: Operation | None = None
    ) -> Callable[[Handler], Handler]:
        return self._add("GET", path, Gate(access), {"together": together})

    def post(
        self, path: str, access: Access, large: bool = False, together: Operation | None = None
    ) -> Callable[[Handler], Handler]:
        return self._add("POST", path, Gate(access), {"large": large, "together": together})

    def mount(self, app: FastAPI) -> None:
        for route in self.routes:
            # Matching ids as digits keeps /periods/new apart from /periods/{period_id}, in any order.
            path = route.path.replace("_id}", "_id:int}")
            app.add_api_route(path, _endpoint(route), methods=[route.method], include_in_schema=False)


def serve(request: Request, form: FormData, answer: Callable[[Visit], Response]) -> Response:
    with runtime_of(request).transaction(STRANGER) as ctx:
        actor = actor_for_session(ctx, read_cookie(request, SESSION))
        return answer(Visit(ctx.runtime, ctx.db, actor, ctx.now, request, form, Inboxes(ctx.db, [actor])))


async def _form(request: Request) -> AsyncIterator[FormData]:
    async with request.form(
        max_files=1, max_fields=MAX_FORM_FIELDS, max_part_size=MAX_FORM_FIELD_BYTES
    ) as form:
        yield form


def _endpoint(route: Route) -> Callable[..., Any]:
    endpoint = _together(route, route.together) if route.together else _alone(route)
    own = [parameter("request", Request)]
    if route.method == "POST":
        own.append(parameter("sent_form", Annotated[FormData, Depends(_form)]))
    present_as(endpoint, route, own)
    return endpoint


def _alone(route: Route) -> Callable[..., Any]:
    def endpoint(request: Request, sent_form: FormData = _NO_FORM, **arguments: Any) -> Response:
        def answer(visit: Visit) -> Response:
            _admit(route, visit)
            response: Response = route.handler(visit, **arguments)
            return response

        try:
            return serve(request, sent_form, answer)
        except Refusal as refusal:
            return _form_again(request, sent_form, refusal)

    return endpoint


def _together(route: Route, operation: Operation) -> Callable[..., Any]:
    def steps(visit: Visit, sent_form: FormData | None = None, **arguments: Any) -> Steps[Any, Any, Response]:
        _admit(route, visit)
        response: Response = yield from route.handler(visit, **arguments)
        return response

    def serve_all(calls: Sequence[Call]) -> list[Response | Refusal]:
        with runtime_of(calls[0].request).transaction(STRANGER) as ctx:
            actors = actors_for_sessions(ctx, [read_cookie(call.request, SESSION) for call in calls])
            inboxes, handlers = Inboxes(ctx.db, actors), []
            for actor, call in zip(actors, calls, strict=True):
                form = call.arguments["sent_form"]
                visit = Visit(ctx.runtime, ctx.db, actor, ctx.now, call.request, form, inboxes)
                handlers.append((actor, steps(visit, **call.arguments)))
            return run_together(ctx, operation, handlers)

    queue = Queue(serve_all)

    async def endpoint(request: Request, sent_form: FormData = _NO_FORM, **arguments: Any) -> Response:
        answer = await queue.answer(Call(request, {"sent_form": sent_form, **arguments}))
        return _form_again(request, sent_form, answer) if isinstance(answer, Refusal) else answer

    return endpoint


def _admit(route: Route, visit: Visit) -> None:
    route.gate.admit(visit.actor)
    if route.method == "POST":
        _require_csrf_token(visit)


def _form_again(request: Request, form: FormData, refusal: Refusal) -> Response:
    page = form.get("_page")
    if not isinstance(page, str) or isinstance(refusal, NotSignedIn):
        raise refusal
    return _PageAgain(local_path(page), RefusedForm(refusal, request.url.path, form))


def _require_csrf_token(visit: Visit) -> None:
    secret = csrf_secret(visit.request)
    sent = visit.text("csrf_token") or visit.request.headers.get("x-csrf-token", "")
    if not secret or not hmac.compare_digest(sent.encode(errors="replace"), csrf_token(secret).encode()):
        raise Forbidden(
            "This form was out of date, so nothing was changed. Please send it again.", code="csrf"
        )


class _PageAgain(Response):
    """Answers with the page that a refused form came from, so that nothing typed is lost."""

    def __init__(self, page: str, refused: RefusedForm) -> None:
        super().__init__()
        self._page = urlsplit(page)
        self._refused = refused

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        of_the_post = ("route", "endpoint", "path_params", "raw_path")
        again = {key: value for key, value in scope.items() if key not in of_the_post}
        again |= {
            "method": "GET",
            "path": unquote(self._page.path),
            "query_string": self._page.query.encode(errors="replace"),
            "refused_form": self._refused,
        }
        await scope["router"](again, receive, send)
