from contextlib import closing
from types import SimpleNamespace

import pytest

from portal.app import create_app
from portal.core.settings import Settings
from tests.support.servers import serve
from tests.support.world import World

pytest_plugins = ["tests.support.browser", "tests.support.databases", "tests.support.furnished"]
LONG = ("browser", "end_to_end", "query_counts", "rehearsal", "services", "stateful")


@pytest.fixture(scope="session")
def allocator_url():
    from allocator_service.app import app

    with serve(app) as url:
        yield url


@pytest.fixture(scope="session")
def checker_url():
    from checker_service.app import app

    with serve(app) as url:
        yield url


@pytest.fixture(scope="session")
def portal_server():
    """Building the routes takes a while, so one server answers all tests; each gives it its own database."""
    app = create_app(Settings(database_url="postgresql:///unused", job_interval_seconds=0))
    with serve(app) as url:
        yield app, url


@pytest.fixture
def empty_world(portal_server, database_url, reusable, allocator_url, checker_url):
    """A portal that nobody has set up yet."""
    app, url = portal_server
    settings = Settings(
        database_url=database_url, allocator_url=allocator_url, checker_url=checker_url, base_url=url
    )
    with closing(World(app, url, settings, reusable.engines)) as world:
        yield world


@pytest.fixture
def world(empty_world):
    empty_world.found()
    return empty_world


@pytest.fixture
def cast(world):
    """Two institutions of two members, with Ana and Cem as representatives, and a planned period of two weeks."""
    lake = world.institution("Lake University", time_zone="Europe/Zurich")
    prairie = world.institution("Prairie Lab")
    return SimpleNamespace(
        lake=lake,
        prairie=prairie,
        ana=world.member("Ana", lake, is_representative=True),
        ben=world.member("Ben", lake),
        cem=world.member("Cem", prairie, is_representative=True),
        dia=world.member("Dia", prairie),
        period=world.period(),
    )


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file runs on one worker, and so do all that need the same costly fixture. The long ones start first."""
    costly = {
        item.path: name
        for item in items
        for name in ("furnished", "shared_calls", "started")
        if name in item.fixturenames
    }
    groups = {item: costly.get(item.path) or f"{item.path.parent.name}.{item.path.stem}" for item in items}
    for item, group in groups.items():
        item.add_marker(pytest.mark.xdist_group(group))
    items.sort(key=lambda item: (item.path not in costly, item.path.parent.name not in LONG, groups[item]))
