"""Schemathesis on the three OpenAPI documents: no 5xx, and every answer fits its schema."""

from contextlib import suppress

import pytest
import requests
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis.errors import Unsatisfiable
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import response_schema_conformance

from tests.bad_input.depth import DEPTH

pytestmark = pytest.mark.sweep


@pytest.fixture
def session():
    with requests.Session() as session:
        session.trust_env = False
        yield session


def operations_at(url, session):
    document = schemathesis.openapi.from_dict(session.get(f"{url}/openapi.json").json())
    return [result.ok() for result in document.get_all_operations()]


def try_out(operation, mode, examples, send):
    """Returns the statuses of the answers."""
    statuses = []

    @settings(
        max_examples=examples * DEPTH,
        derandomize=True,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(operation.as_strategy(generation_mode=mode))
    def check(case):
        answer = send(case)
        statuses.append(answer.status_code)
        case.validate_response(answer, checks=[not_a_server_error, response_schema_conformance])

    with suppress(Unsatisfiable):
        check()
    return statuses


@pytest.mark.parametrize("mode", list(GenerationMode))
@pytest.mark.parametrize("service", ["allocator_url", "checker_url"])
def test_a_service_answers_whatever_is_generated(request, session, service, mode):
    url = request.getfixturevalue(service)
    posts = [operation for operation in operations_at(url, session) if operation.method.upper() == "POST"]
    assert posts
    for operation in posts:
        assert try_out(operation, mode, 10, lambda case: case.call(base_url=url, session=session))


@pytest.mark.parametrize("mode", list(GenerationMode))
def test_the_portal_answers_whatever_is_generated(calls, session, subtests, mode):
    """The world allows no webhook host and runs no job, so no generated address is ever called."""
    f, statuses = calls.f, []

    def send(case):
        # Generated ids would find nothing. `test_values.py` tries those.
        case.path_parameters = {name: f.value(case.path, name) for name in case.path_parameters or ()}
        try:
            return case.call(base_url=f.world.url, session=session, headers=calls.headers("cora", True))
        finally:
            calls.undo()

    operations = [each for each in operations_at(f.world.url, session) if each.path.startswith("/api/")]
    for operation in operations:
        with subtests.test(operation.label):
            statuses += try_out(operation, mode, 3, send)
    expected = (
        (lambda status: status < 300) if mode is GenerationMode.POSITIVE else (lambda status: status == 422)
    )
    assert sum(map(expected, statuses)) > len(operations)
