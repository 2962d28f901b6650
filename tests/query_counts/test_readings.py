"""No page or API reading asks the database more often for a larger collaboration."""

from contextlib import closing

import httpx
import pytest

from benchmarks.addresses import prepare_tour, readable_paths
from benchmarks.collaboration import Collaboration, Size
from benchmarks.queries import counting_queries
from portal.core.settings import Settings

pytestmark = pytest.mark.sweep

MEMBERS = [8, 6, 5, 4, 4, 3, 3, 2, 2, 2, 2]
SMALL = Size([10, *MEMBERS], seats_a_role=1, weeks=4, past_periods=1)
LARGER = Size([16, *MEMBERS * 2], seats_a_role=2, weeks=5, past_periods=2)


@pytest.fixture(scope="module")
def queries(portal_server, databases, migrated_template, allocator_url, checker_url):
    """For the small collaboration and the larger one, the statements of each reading."""
    app, url = portal_server

    def read_all(size):
        with databases.new(migrated_template) as name:
            services = {"allocator_url": allocator_url, "checker_url": checker_url}
            settings = Settings(database_url=databases.url(name), base_url=url, **services)
            with closing(Collaboration(settings, size)) as collaboration:
                app.state.runtime = collaboration.runtime
                return dict(read(url, collaboration.runtime.engine, prepare_tour(collaboration)))

    return read_all(SMALL), read_all(LARGER)


def read(url, engine, tour):
    with httpx.Client(
        base_url=url, headers=tour.headers, verify=False, trust_env=False, timeout=60
    ) as client:
        for name, address in tour.addresses.items():
            with counting_queries(engine) as statements:
                response = client.get(address)
            assert not response.is_error, f"{address}: {response.text[:300]}"
            yield name, statements


@pytest.mark.parametrize("path", readable_paths())
def test_the_number_of_queries_does_not_grow_with_the_rows(queries, path):
    small, larger = ({name: len(each[name]) for name in each if name.split()[0] == path} for each in queries)
    assert small
    assert larger == small
