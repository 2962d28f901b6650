"""Turns a template and its values into a page. docs/pages.md describes what templates can use."""

import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import date, datetime
from fnmatch import fnmatchcase
from functools import cache, lru_cache
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlencode, urlsplit
from zoneinfo import ZoneInfo

from jinja2 import Environment, PackageLoader, StrictUndefined
from jinja2.runtime import Macro
from markupsafe import Markup, escape

from portal.core.clocks import Clocks
from portal.web import formatting
from portal.web.macros import QuickContext, Remembered

STATIC_DIRECTORY = Path(__file__).parent.parent / "static"
_MACRO_FILES = ("icons", "layout", "data", "forms", "blocks", "menu")
_REMEMBERED = (
    "icon",
    "badge",
    "block",
    "block_hours",
    "tile_face",
    "demand",
    "link_button",
    "menu",
    "page_header",
)


@dataclass(frozen=True)
class Link:
    label: str
    href: str
    icon: str = ""
    also: Sequence[str] = ()
    """Patterns of the paths that belong to this link without lying under it."""


@dataclass(frozen=True, eq=False)
class NavGroup:
    title: str
    links: Sequence[Link]
    folded: bool = False


@dataclass(frozen=True)
class Viewer:
    name: str
    institution: str
    is_representative: bool
    is_coordinator: bool
    unread: int


@dataclass(frozen=True)
class Frame:
    """What surrounds every page: who looks, from where, when, and how their last form fared."""

    path: str
    collaboration: str
    viewer: Viewer | None
    nav: tuple[NavGroup, ...]
    csrf_token: str
    demo: bool
    lab_zone: ZoneInfo
    own_zone: ZoneInfo
    now: datetime
    flash: str | None = None
    error: str | None = None
    error_items: Sequence[str] = ()
    submitted_action: str | None = None
    submitted: Mapping[str, Sequence[str]] = field(default_factory=dict)


@dataclass
class _Rendering:
    """What the macros of one page tell each other, since a Jinja caller cannot pass anything down."""

    frame: Frame
    refilling: bool = False
    refused_forms: int = 0
    ids: Counter[str] = field(default_factory=Counter)

    def enter_form(self, action: str, hidden: Mapping[str, object]) -> str:
        """Forms that share an action are told apart by their hidden fields."""
        sent_to, sent = self.frame.submitted_action, self.frame.submitted
        self.refilling = (
            sent_to is not None
            and urlsplit(sent_to).path == urlsplit(action).path
            and all(self.text(value) in sent.get(name, ()) for name, value in hidden.items())
        )
        self.refused_forms += self.refilling
        return ""

    def leave_form(self) -> str:
        self.refilling = False
        return ""

    def values(self, name: str, stored: object) -> list[str]:
        """What a field shows: what was typed if its form was refused, else what is stored."""
        if self.refilling:
            return list(self.frame.submitted.get(name, ()))
        several = stored if isinstance(stored, list | tuple | set | frozenset) else [stored]
        return [self.text(value) for value in several if value is not None]

    def text(self, value: object) -> str:
        """A value as an input expects it. Instants are typed in the laboratory's clock."""
        if isinstance(value, datetime):
            return f"{value.astimezone(self.frame.lab_zone) if value.tzinfo else value:%Y-%m-%dT%H:%M}"
        return "" if value is None else str(value)

    def unique_id(self, name: str) -> str:
        stem = "field-" + "_".join(name.split())
        self.ids[stem] += 1
        return stem if self.ids[stem] == 1 else f"{stem}--{self.ids[stem]}"


_current: ContextVar[_Rendering] = ContextVar("rendering")


class _CurrentRendering:
    """Imported macros are cached across requests, so their globals must look the page up on each use."""

    def __getattr__(self, name: str) -> object:
        return getattr(_current.get(), name)


class _CurrentFrame:
    def __getattr__(self, name: str) -> object:
        return getattr(_current.get().frame, name)


def render(template: str, frame: Frame, **values: object) -> str:
    token = _current.set(_Rendering(frame))
    try:
        return environment().get_template(template).render(values, frame=frame)
    finally:
        _current.reset(token)


@cache
def static(name: str) -> str:
    """The address of a static file; it changes with the content, so browsers may keep the file for good."""
    digest = hashlib.sha256((STATIC_DIRECTORY / name).read_bytes()).hexdigest()
    return f"/static/{name}?v={digest[:10]}"


def _attributes(given: Mapping[str, object], classes: str = "") -> Markup:
    """Keyword arguments as HTML attributes: hx_post is hx-post, True is bare, None and False are left out."""
    if not given:
        return _class_attribute(classes)
    merged = {**given, "class": f"{classes} {given.get('class') or ''}".strip() or None}
    return Markup(
        "".join(
            f" {escape(name.replace('_', '-'))}" + ("" if value is True else f'="{escape(value)}"')
            for name, value in merged.items()
            if value is not None and value is not False
        )
    )


@lru_cache(maxsize=512)
def _class_attribute(classes: str) -> Markup:
    """Most macros are called with no attribute of the caller's, and a long table calls thousands."""
    return _attributes({"class": ""}, classes)


def _with_query(address: str, **changes: object) -> str:
    """The address with some query parameters replaced; None removes one."""
    parts = urlsplit(address)
    kept = [(name, value) for name, value in parse_qsl(parts.query) if name not in changes]
    added = [(name, str(value)) for name, value in changes.items() if value is not None]
    return parts._replace(query=urlencode(kept + added)).geturl()


def _closest(addresses: Sequence[str], page: str | None = None) -> str | None:
    """The most specific of these addresses that a page lies under, by default the current one."""
    here = urlsplit(page or _current.get().frame.path)

    def leads_here(address: str) -> bool:
        link = urlsplit(address)
        on_path = here.path == link.path or here.path.startswith(link.path + "/")
        return on_path and set(parse_qsl(link.query)) <= set(parse_qsl(here.query))

    return max(filter(leads_here, addresses), key=len, default=None)


@lru_cache(maxsize=256)
def _current_link(groups: tuple[NavGroup, ...], page: str) -> Link | None:
    """The link of the menu that a page belongs to. An earlier link's patterns win."""
    path = urlsplit(page).path
    links = {link.href: link for group in groups for link in group.links}
    claiming = (link for link in links.values() if any(fnmatchcase(path, each) for each in link.also))
    return next(claiming, None) or links.get(_closest(list(links), page) or "")


def _day(value: date, year: bool = True) -> str:
    if isinstance(value, datetime):
        value = _clocks().lab_day(value)
    return formatting.day(value, year)


def _clocks() -> Clocks:
    frame = _current.get().frame
    return Clocks(frame.lab_zone, frame.own_zone)


@cache
def environment() -> Environment:
    jinja = Environment(
        loader=PackageLoader("portal"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    jinja.context_class = QuickContext
    jinja.filters.update(
        points=formatting.points,
        balance=formatting.balance,
        aligned=formatting.aligned,
        signed_points=formatting.signed_points,
        percent=formatting.percent,
        plural=formatting.plural,
        day=_day,
        frozen=tuple,
        relative=lambda instant: formatting.relative(instant, _current.get().frame.now),
        moment=lambda instant: _clocks().moment(instant),
        lab_time=lambda instant: _clocks().lab_moment(instant),
        with_query=_with_query,
    )
    ui = SimpleNamespace()
    jinja.globals.update(
        ui=ui,
        frame=_CurrentFrame(),
        rendering=_CurrentRendering(),
        static=static,
        attributes=_attributes,
        closest=_closest,
        current_link=_current_link,
    )
    for name in _MACRO_FILES:
        exported = vars(jinja.get_template(f"ui/{name}.html").module)
        vars(ui).update({key: value for key, value in exported.items() if isinstance(value, Macro)})
    vars(ui).update({name: Remembered(getattr(ui, name)) for name in _REMEMBERED})
    return jinja
