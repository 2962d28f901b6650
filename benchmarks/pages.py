"""Every page and every reading of the API, at the large case, as the member who sees most.

Run with `python -m benchmarks.pages`. Requests go straight to the application, so a time is the server's own:
routing, PostgreSQL and drawing, without the network. Arguments keep only the addresses that contain one of them.
"""

import asyncio
import logging
import os
import sys
from contextlib import closing
from dataclasses import dataclass, field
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
WARM_UPS, PASSES = 2, 11


@dataclass
class Reading:
    name: str
    address: str
    milliseconds: list[float] = field(default_factory=list)
    queries: int = 0
    size: int = 0
    is_download: bool = False

    @property
    def best(self) -> float:
        return min(self.milliseconds)

    @property
    def middle(self) -> float:
        return median(self.milliseconds[WARM_UPS:] or self.milliseconds)


async def read_all(runtime: Runtime, tour: Tour, wanted: list[str]) -> list[Reading]:
    app = create_app(runtime.settings.model_copy(update={"job_interval_seconds": 0}), runtime.clock)
    engine = app.state.runtime.engine
    logging.getLogger("portal.requests").setLevel(logging.ERROR)
    client = httpx.AsyncClient(
        transport=httpx.ASGITransport(app), base_url="http://127.0.0.1", headers=tour.headers
    )
    readings = [
        Reading(name, address)
        for name, address in tour.addresses.items()
        if not wanted or any(part in name for part in wanted)
    ]
    async with app.router.lifespan_context(app), client:
        # Pass by pass, since a shared machine has slow spells, which would otherwise fall on a few pages.
        for _ in range(WARM_UPS + PASSES):
            for reading in readings:
                if not reading.is_download:  # Some take seconds, so they are timed once.
                    await _read(client, engine, reading)
    return readings


async def _read(client: httpx.AsyncClient, engine: Engine, reading: Reading) -> None:
    with counting_queries(engine) as statements:
        start = perf_counter()
        response = await client.get(reading.address)
        reading.milliseconds.append((perf_counter() - start) * 1000)
    assert not response.is_error, f"{reading.address} answered {response.status_code}: {response.text[:300]}"
    reading.queries, reading.size = len(statements), len(response.content)
    reading.is_download = "content-disposition" in response.headers or reading.address.endswith(".ics")


def report(readings: list[Reading]) -> None:
    print("| Address | Median (ms) | Best (ms) | Queries | Size (kB) |\n|---|---|---|---|---|")
    kinds: dict[str, list[Reading]] = {}
    for each in sorted(readings, key=lambda each: -each.middle):
        print(
            f"| {each.name} | {each.middle:.0f} | {each.best:.0f} | {each.queries} | {each.size / 1000:.0f} |"
        )
        kind = "Downloads" if each.is_download else "API" if each.name.startswith("/api/") else "Pages"
        kinds.setdefault(kind, []).append(each)
    for kind, own in kinds.items():
        slow, middle = [each for each in own if each.middle > TARGET_MS], median(each.middle for each in own)
        always = sum(each.best > TARGET_MS for each in own)
        print(
            f"\n{kind}: {len(own)} read, median {middle:.0f} ms, {len(slow)} over {TARGET_MS} ms, {always} at best"
        )
        for each in slow:
            print(f"- {each.name}: {each.middle:.0f} ms, at best {each.best:.0f}")


def main(wanted: list[str]) -> None:
    print(
        f"{len(LARGE.members)} institutions, {sum(LARGE.members):,} members, {LARGE.past_periods} past periods. "
        f"{PASSES} warm passes, on {os.cpu_count()} cores.\n"
    )
    with installation() as settings, closing(Collaboration(settings, LARGE)) as collaboration:
        report(asyncio.run(read_all(collaboration.runtime, prepare_tour(collaboration), wanted)))


if __name__ == "__main__":
    main(sys.argv[1:])
