"""A real Chromium for tests, and the checks that every page must pass."""

import os
import shutil
import subprocess
import sys
import warnings
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit
from weakref import WeakKeyDictionary

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import Error, sync_playwright

PHONE = 390
DESKTOP = 1280

# The shell is Chromium without its windows, and opens a page in a third of the time.
_PROGRAMS = (
    "chromium-headless-shell",
    "chromium",
    "chromium-browser",
    "google-chrome",
    "google-chrome-stable",
)
_OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-pings"]
_WCAG_21_AA = {
    "runOnly": {"type": "tag", "values": ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa"]},
    "resultTypes": ["violations"],
    # Otherwise axe fetches the stylesheets itself, which only the orientation rule needs.
    "preload": False,
}
_OVERFLOW = """() => {
    const width = document.documentElement.clientWidth, excess = document.documentElement.scrollWidth - width;
    if (excess <= 0) return null;
    const wide = [...document.querySelectorAll("body *:not(.table-box *)")]
        .filter(node => node.getBoundingClientRect().right > width + 1);
    return `by ${excess} px: ` + wide.slice(-3).map(node => node.outerHTML.slice(0, 100)).join(" | ");
}"""


@dataclass
class _Record:
    errors: list[str] = field(default_factory=list)
    requests: list[str] = field(default_factory=list)


_records = WeakKeyDictionary()


def _launch(chromium):
    for program in filter(None, map(shutil.which, _PROGRAMS)):
        try:
            return chromium.launch(executable_path=program, args=_OFFLINE)
        except Error as error:
            warnings.warn(f"{program} did not start: {error.message}", stacklevel=1)
    if not Path(chromium.executable_path).exists():
        subprocess.run([sys.executable, "-m", "playwright", "install", "chromium"], timeout=180, check=True)
    return chromium.launch(args=_OFFLINE)


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        try:
            launched = _launch(playwright.chromium)
        except (Error, subprocess.SubprocessError) as error:
            reason = f"BROWSER TESTS DID NOT RUN: put Chromium on PATH, since installing it failed. {error}"
            if os.environ.get("CI", "").lower() in ("true", "1"):
                pytest.fail(reason)
            warnings.warn(reason, stacklevel=1)
            pytest.skip(reason)
        yield launched
        launched.close()


def open_page(browser, width=DESKTOP, dark=False, **options):
    """A page with its own cookies, watched for `assert_sound`. Close it, or use it in a `with`."""
    page = browser.new_page(
        viewport={"width": width, "height": 844}, color_scheme="dark" if dark else "light", **options
    )
    record = _records[page] = _Record()

    def note_error(message):
        # Chromium logs a refusal's status as an error, though it is an answer that the page means to show.
        is_status = message.text.startswith(
            "Failed to load resource: the server responded with a status of 4"
        )
        is_asset = urlsplit(message.location["url"]).path.startswith("/static/")
        if message.type == "error" and (is_asset or not is_status):
            record.errors.append(f"{message.text} ({message.location['url']})")

    def note_request(request):
        # Signing on leads to another host by design; only what a page loads counts.
        if not request.is_navigation_request() or request.frame != page.main_frame:
            host = urlsplit(request.url).netloc
            if host and host != urlsplit(page.url).netloc:
                record.requests.append(request.url)

    page.on("console", note_error)
    page.on("pageerror", lambda error: record.errors.append(error.message))
    page.on("request", note_request)
    return page


@contextmanager
def _at_phone_width(page):
    size = page.viewport_size
    page.set_viewport_size({**size, "width": min(PHONE, size["width"])})
    try:
        yield
    finally:
        page.set_viewport_size(size)


def _axe_violations(page):
    """Only these come back: handing over axe's whole report takes longer than making it."""
    if page.evaluate("typeof axe") == "undefined":
        page.evaluate(Axe().axe_script)
    return page.evaluate("options => axe.run(options).then(report => report.violations)", _WCAG_21_AA)


def assert_sound(page):
    """No axe violation, console error or request to another host, and no sideways scroll down to 390 px."""
    page.wait_for_load_state()
    problems = [
        f"axe {violation['id']}: {node['html'][:160]} {node.get('failureSummary', '')}"
        for violation in _axe_violations(page)
        for node in violation["nodes"][:3]
    ]
    overflow = page.evaluate(_OVERFLOW)
    with _at_phone_width(page):
        overflow = overflow or page.evaluate(_OVERFLOW)
    if overflow:
        problems.append(f"scrolls sideways {overflow}")
    record = _records[page]
    problems += [f"console error: {error}" for error in record.errors]
    problems += [f"request to another host: {address}" for address in record.requests]
    assert not problems, f"{page.url} is not sound:\n" + "\n".join(problems)
