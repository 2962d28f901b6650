"""A page's context: the transaction and actor, with the request, its form, and the ways to answer."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from types import UnionType
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin

from fastapi import Request
from pydantic import BaseModel, ValidationError
from sqlalchemy import func, select
from sqlalchemy.orm import Session
from starlette.datastructures import FormData, UploadFile
from starlette.responses import HTMLResponse, RedirectResponse, Response

from portal.core.actor import STRANGER, Actor
from portal.core.clocks import Clocks
from portal.core.context import Context
from portal.core.errors import Invalid, Refusal
from portal.core.fields import invalid_fields
from portal.core.models import Notice
from portal.core.secrets import digest, new_secret
from portal.core.statements import any_id
from portal.web.cookies import FLASH, SESSION, VISITOR, clear_cookie, read_cookie, set_cookie
from portal.web.navigation import navigation
from portal.web.templating import Frame, Viewer, render

Model = TypeVar("Model", bound=BaseModel)
MAX_LOCAL_PATH = 4000
_UNREAD = (
    select(Notice.member_id, func.count())
    .where(Notice.member_id == any_id("members"), Notice.read_at.is_(None))
    .group_by(Notice.member_id)
)


@dataclass(frozen=True)
class RefusedForm:
    """A POST that was refused, for the page that it came from to show again."""

    refusal: Refusal
    action: str
    form: FormData


@dataclass
class Inboxes:
    """Every page shows its viewer's unread notices. Those who are served together are counted together."""

    db: Session
    actors: Sequence[Actor]

    @cached_property
    def unread(self) -> dict[int | None, int]:
        members = [actor.member_id for actor in self.actors if actor.member_id]
        return dict(self.db.execute(_UNREAD, {"members": members}).all())


@dataclass
class Visit(Context):
    request: Request
    form: FormData
    inboxes: Inboxes

    @property
    def is_htmx(self) -> bool:
        return "hx-request" in self.request.headers

    def render(self, template: str, status_code: int = 200, /, **values: Any) -> Response:
        """Besides `values`, a template is given `actor` and `clocks`."""
        refused: RefusedForm | None = self.request.scope.get("refused_form")
        secret = csrf_secret(self.request)
        new_visitor = None if secret else new_secret()
        flash = read_cookie(self.request, FLASH)
        clocks = values.pop("clocks", None) or self.clocks
        frame = self._frame(csrf_token(secret or new_visitor or ""), flash, refused, clocks)
        html = render(template, frame, **{"actor": self.actor, "clocks": clocks, **values})
        response = HTMLResponse(html, refused.refusal.status if refused else status_code)
        if new_visitor:
            set_cookie(self.request, response, VISITOR, new_visitor)
        if flash:
            clear_cookie(self.request, response, FLASH)
        return response

    def redirect(self, path: str, flash: str | None = None) -> Response:
        response = RedirectResponse(local_path(path), 303)
        if flash:
            set_cookie(self.request, response, FLASH, flash[:300], seconds=60)
        return response

    def back(self, flash: str | None = None) -> Response:
        """To the page whose form was sent."""
        return self.redirect(self.text("_page"), flash)

    def text(self, name: str) -> str:
        value = self.form.get(name)
        return value.strip() if isinstance(value, str) else ""

    def upload(self, name: str) -> bytes:
        file = self.form.get(name)
        if not isinstance(file, UploadFile) or not file.filename:
            raise Invalid("Choose a file first.")
        return file.file.read()

    def parse(self, model: type[Model], **given: Any) -> Model:
        """The form as the model that the API takes.

        An unticked box is False. An empty field is None where that is allowed, and otherwise left out.
        """
        values: dict[str, Any] = {}
        for name, field in model.model_fields.items():
            sent = [value for value in self.form.getlist(name) if isinstance(value, str) and value.strip()]
            types = _alternatives(field.annotation)
            if types == [bool]:
                values[name] = sent[-1] if sent else False
            elif sent:
                values[name] = sent if get_origin(types[0]) in (list, tuple, set) else sent[-1].strip()
            elif name in self.form and type(None) in types:
                values[name] = None
        try:
            return model.model_validate(values | given, context={"zone": self.policy.zone})
        except ValidationError as error:
            raise invalid_fields(error.errors()) from error

    def _frame(self, token: str, flash: str | None, refused: RefusedForm | None, clocks: Clocks) -> Frame:
        url = self.request.url
        form = refused.form if refused else FormData()
        return Frame(
            path=self.text("_page") or (f"{url.path}?{url.query}" if url.query else url.path),
            collaboration=self.collaboration.name,
            viewer=self._viewer(),
            nav=navigation(self.actor),
            csrf_token=token,
            demo=self.settings.demo,
            lab_zone=clocks.lab,
            own_zone=clocks.own,
            now=self.now,
            flash=flash,
            error=refused.refusal.message if refused else None,
            error_items=refused.refusal.details.get("problems", ()) if refused else (),
            submitted_action=refused.action if refused else None,
            submitted={name: [each for each in form.getlist(name) if isinstance(each, str)] for name in form},
        )

    def _viewer(self) -> Viewer | None:
        actor = self.actor
        if actor is STRANGER:
            return None
        unread = self.inboxes.unread.get(actor.member_id, 0)
        return Viewer(
            actor.name, actor.institution_name, actor.is_representative, actor.is_coordinator, unread
        )


def csrf_secret(request: Request) -> str | None:
    return read_cookie(request, SESSION) or read_cookie(request, VISITOR)


def csrf_token(secret: str) -> str:
    return digest(f"csrf:{secret}")


def local_path(path: str | None) -> str:
    """`path` if it stays on this site, and otherwise the home page. Browsers read `//` and `/\\` as another host."""
    if (
        path
        and len(path) <= MAX_LOCAL_PATH
        and path.startswith("/")
        and path.isprintable()
        and "\\" not in path
        and not path.startswith("//")
    ):
        return path
    return "/"


def _alternatives(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Annotated:
        return _alternatives(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [each for option in get_args(annotation) for each in _alternatives(option)]
    return [annotation]
