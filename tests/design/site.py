"""The gallery: invented pages that use every macro, served under the portal's strict content policy."""

import threading
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from portal.charts import Bar, Reference, Series, bar_chart, column_chart, histogram, line_chart
from portal.core.clocks import BlockName
from portal.web.formatting import percent
from portal.web.templating import STATIC_DIRECTORY, Frame, Link, NavGroup, Viewer, environment, render

GALLERY = Path(__file__).parent / "gallery"
NOW = datetime(2026, 12, 1, 15, tzinfo=UTC)
FRAME = Frame(
    path="/",
    collaboration="Invented Neutrino Observatory",
    viewer=Viewer("Ines Varga", "University of Eastmarch", True, True, 3),
    nav=(
        NavGroup(
            "",
            [
                Link("Home", "/", "home"),
                Link("Wishes", "/calendar", "star"),
                Link("Standings", "/charts", "chart"),
            ],
        ),
        NavGroup("Coordinate", [Link("Periods", "/overview", "cycle"), Link("Census", "/forms", "users")]),
    ),
    csrf_token="invented-token",
    demo=True,
    lab_zone=ZoneInfo("America/Chicago"),
    own_zone=ZoneInfo("Europe/Zurich"),
    now=NOW,
)
REFUSAL = {
    "error": "The member was not added.",
    "error_items": ["The share must be between 0 and 1."],
    "submitted_action": "/members",
    "submitted": {"name": ['Typed "<b>'], "share": ["7"], "institution": ["2"], "types": ["Owl", "Swing"]},
}


_HOURS = {
    "Owl": ("00:00–08:00 Chicago", "07:00–15:00 Zurich"),
    "Day": ("08:00–16:00 Chicago", "Mon–Wed 15:00–23:00, Thu 14:00–22:00 Zurich"),
    "Swing": ("16:00–24:00 Chicago", "23:00–07:00 Zurich"),
}
_DATES = ("Mon 4 – Thu 7 Jan", "Fri 8 – Sun 10 Jan", "Mon 11 – Thu 14 Jan", "Fri 15 – Sun 17 Jan")
_LONG_NAME = "Institute for Nuclear Research of the Invented Academy of Sciences, Northfell"
VALUES = {
    "deadline": NOW + timedelta(days=3, hours=2),
    "looks": ("owl", "day", "swing", "mixed", "teal", "rose", "slate"),
    "icons": list(environment().get_template("ui/icons.html").module.paths),
    "names": [
        BlockName(title, dates, *hours, title.lower(), dates == _DATES[3])
        for dates in _DATES
        for title, hours in _HOURS.items()
    ],
    "charts": [
        line_chart(
            "Distance from quota",
            range(1, 13),
            [
                Series("Block fit", [0.5 / n for n in range(1, 13)]),
                Series("Without", [0.3 + 0.3 / n for n in range(1, 13)]),
            ],
            references=[Reference("Tolerance", 0.1)],
            x_label="Period",
            formatter=percent,
        ),
        column_chart(
            "Blocks by shift type",
            ["Spring 2026", "Summer 2026", "Autumn 2026", "Winter 2027"],
            [
                Series("Owl", [3, 5, 2, 4], "owl"),
                Series("Day", [6, 4, 7, 5], "day"),
                Series("Swing", [4, 4, 3, 6], "swing"),
            ],
            x_label="Period",
        ),
        bar_chart(
            "Points against quota",
            [
                Bar("University of Eastmarch", 11, 24.5, highlight=True),
                Bar(_LONG_NAME, 40, 32),
                Bar("Southmere", 0, 4),
            ],
            value_label="Held",
            marker_label="Quota",
        ),
        histogram(
            "Fill", [0.1, 0.7, 0.8, 0.9, 0.9, 1, 1, 1.1, 1.3, 1.78], y_label="Institutions", formatter=percent
        ),
    ],
}


def draw(source, values=VALUES, **frame_changes):
    return render(environment().from_string(source), replace(FRAME, **frame_changes), **values)


def gallery_page(name, **frame_changes):
    return draw((GALLERY / f"{name}.html").read_text(encoding="utf-8"), **frame_changes)


class _Handler(SimpleHTTPRequestHandler):
    def do_GET(self):
        name = urlsplit(self.path).path.strip("/")
        if name.startswith("static/"):
            with suppress(ConnectionError):
                super().do_GET()
        elif name == "refused":
            self._answer(422, gallery_page("forms", **REFUSAL))
        elif name == "fragment":
            self._answer(409, "That seat was taken")
        elif (GALLERY / f"{name}.html").exists():
            self._answer(200, gallery_page(name, path=self.path))
        elif name != "hang-up":
            values = {"title": "Page not found", "message": "Nothing lives at this address.", "items": []}
            self._answer(404, render("error.html", replace(FRAME, viewer=None, nav=()), status=404, **values))

    def _answer(self, status, html):
        self.send_response(status)
        self.send_header("Content-Type", "text/html; charset=utf-8")
        self.send_header("Content-Security-Policy", "default-src 'self'")
        self.end_headers()
        self.wfile.write(html.encode())

    def log_message(self, *_):
        pass


@contextmanager
def serving():
    handler = partial(_Handler, directory=STATIC_DIRECTORY.parent)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()
