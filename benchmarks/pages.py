"""Every page and every reading of the API, at the large case, as the member who sees most.

Run with `python -m benchmarks.pages`. Requests go straight to the application, so a time is the server's own:
routing, PostgreSQL and drawing, without the network. Arguments keep only the addresses that contain one of them.
"""

import asyncio
import logging
import os
import sys
from contextlib import closing
from dataclasses import dataclass
from statistics import median
from time import perf_counter

import httpx
from sqlalchemy import Engine

from benchmarks.addresses import Tour, prepare_tour
from benchmarks.collaboration import LARGE, Collaboration
from benchmarks.installation import installation
from benchmarks.queries import counting_queries
from portal.app import create_app
from portal.core.runtime import Runtime

TARGET_MS = 100
WARM_UPS, REPEATS = 2, 5


@dataclass(frozen=True)
class Reading:
    name: str
    milliseconds: float
    queries: int
    size: int
    is_download: bool


async def read_all(runtime: Runtime, tour: Tour, wanted: list[str]) -> list[Reading]:
    app = create_app(runtime.settings.model_copy(update={"job_interval_seconds": 0}), runtime.clock)
    engine = app.state.runtime.engine
    logging.getLogger("portal.requests").setLevel(logging.ERROR)
    client = httpx.AsyncClient(
        transport=httpx.ASGITransport(app), base_url="http://127.0.0.1", headers=tour.headers
    )
    async with app.router.lifespan_context(app), client:
        return [
            await _read(client, engine, name, address)
            for name, address in tour.addresses.items()
            if not wanted or any(part in name for part in wanted)
        ]


async def _read(client: httpx.AsyncClient, engine: Engine, name: str, address: str) -> Reading:
    seconds = []
    for _ in range(WARM_UPS + REPEATS):
        with counting_queries(engine) as statements:
            start = perf_counter()
            response = await client.get(address)
            seconds.append(perf_counter() - start)
        assert not response.is_error, f"{address} answered {response.status_code}: {response.text[:300]}"
        is_download = "content-disposition" in response.headers or address.endswith(".ics")
        if is_download:  # Some take seconds, so they are timed once.
            return Reading(name, seconds[0] * 1000, len(statements), len(response.content), is_download)
    return Reading(
        name, median(seconds[WARM_UPS:]) * 1000, len(statements), len(response.content), is_download
    )


def report(readings: list[Reading]) -> None:
    print("| Address | Time (ms) | Queries | Size (kB) |\n|---|---|---|---|")
    for each in sorted(readings, key=lambda each: -each.milliseconds):
        print(f"| {each.name} | {each.milliseconds:.0f} | {each.queries} | {each.size / 1000:.0f} |")
    kinds: dict[str, list[Reading]] = {}
    for each in readings:
        kind = "Downloads" if each.is_download else "API" if each.name.startswith("/api/") else "Pages"
        kinds.setdefault(kind, []).append(each)
    for kind, own in kinds.items():
        slow = [each for each in own if each.milliseconds > TARGET_MS]
        middle = median(each.milliseconds for each in own)
        print(f"\n{kind}: {len(own)} read, median {middle:.0f} ms, {len(slow)} over {TARGET_MS} ms")
        for each in slow:
            print(f"- {each.name}: {each.milliseconds:.0f} ms")


def main(wanted: list[str]) -> None:
    print(
        f"{len(LARGE.members)} institutions, {sum(LARGE.members):,} members, {LARGE.past_periods} past periods. "
        f"Medians of {REPEATS} warm requests, on {os.cpu_count()} cores.\n"
    )
    with installation() as settings, closing(Collaboration(settings, LARGE)) as collaboration:
        report(asyncio.run(read_all(collaboration.runtime, prepare_tour(collaboration), wanted)))


if __name__ == "__main__":
    main(sys.argv[1:])
