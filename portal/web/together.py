"""Serving the requests that wait for one route together, in one transaction. See docs/architecture.md.

A route that names a `together` operation has a generator for a handler. It yields what it wants, and is sent the
outcome, or has the refusal raised there. The operation is called once, with what all the handlers want. A refusal
rolls nothing back here, so the handler must not write, and the operation must write nothing for whom it refuses.
"""

import asyncio
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from fastapi import Request
from sqlalchemy import text
from starlette.concurrency import run_in_threadpool
from starlette.responses import Response

from portal.core.actor import Actor
from portal.core.context import Context
from portal.core.errors import NoConnection, Refusal

MOST_AT_ONCE = 250
PATIENCE_SECONDS = 0.3
"""A batch that takes longer is probably waiting for a lock, so the next one starts beside it."""
_WAIT_BRIEFLY = text("SET LOCAL lock_timeout = '500ms'")
"""A row that stays locked should keep only those waiting who want it. One request alone waits as long as any."""

Wanted = TypeVar("Wanted")
Outcome = TypeVar("Outcome")
Answer = TypeVar("Answer")
Steps = Generator[Wanted, Outcome, Answer]
Operation = Callable[[Context, Sequence[tuple[Actor, Any]]], Sequence[object]]
"""Returns an outcome or a `Refusal` for each actor and what they want, in their order."""


@dataclass(frozen=True)
class Call:
    request: Request
    arguments: dict[str, Any]


_Waiting = tuple[Call, asyncio.Future[Response | Refusal]]


class Queue:
    """Nobody waits for company: a batch is whoever arrived while the last one was being served."""

    def __init__(self, serve: Callable[[Sequence[Call]], Sequence[Response | Refusal]]) -> None:
        self._serve = serve
        self._waiting: list[_Waiting] = []
        self._calling: asyncio.Task[None] | None = None
        self._serving: set[asyncio.Task[None]] = set()
        """The event loop itself keeps only weak references to its tasks."""

    async def answer(self, call: Call) -> Response | Refusal:
        answer: asyncio.Future[Response | Refusal] = asyncio.get_running_loop().create_future()
        self._waiting.append((call, answer))
        if self._calling is None or self._calling.done():
            self._calling = asyncio.create_task(self._call_up())
        return await answer

    async def _call_up(self) -> None:
        while self._waiting:
            batch, self._waiting = self._waiting[:MOST_AT_ONCE], self._waiting[MOST_AT_ONCE:]
            serving = asyncio.create_task(self._serve_batch(batch))
            self._serving.add(serving)
            serving.add_done_callback(self._serving.discard)
            await asyncio.wait([serving], timeout=PATIENCE_SECONDS)

    async def _serve_batch(self, batch: Sequence[_Waiting]) -> None:
        try:
            answers = await run_in_threadpool(self._serve, [call for call, _ in batch])
        except Exception as error:
            if len(batch) > 1 and not isinstance(error, NoConnection):
                # One request's trouble must not be everyone's, so halves are tried until it stands alone.
                middle = len(batch) // 2
                await asyncio.gather(self._serve_batch(batch[:middle]), self._serve_batch(batch[middle:]))
                return
            if not isinstance(error, Refusal):
                if not batch[0][1].cancelled():
                    batch[0][1].set_exception(error)
                return
            answers = [error] * len(batch)
        for (_, promised), answer in zip(batch, answers, strict=True):
            if not promised.cancelled():
                promised.set_result(answer)


def run_together(
    ctx: Context, operation: Operation, handlers: Sequence[tuple[Actor, Steps[Any, Any, Response]]]
) -> list[Response | Refusal]:
    """Run each handler up to what it wants, then the operation for all of them, then each to its answer."""
    answers: dict[int, Response | Refusal] = {}

    def resume(place: int, outcome: object = None) -> object:
        steps = handlers[place][1]
        try:
            return steps.throw(outcome) if isinstance(outcome, Refusal) else steps.send(outcome)
        except StopIteration as returned:
            answers[place] = returned.value
        except Refusal as refusal:
            answers[place] = refusal
        return None

    wanted = [resume(place) for place in range(len(handlers))]
    if asking := [place for place in range(len(handlers)) if place not in answers]:
        if len(handlers) > 1:
            ctx.db.execute(_WAIT_BRIEFLY)
        outcomes = operation(ctx, [(handlers[place][0], wanted[place]) for place in asking])
        for place, outcome in zip(asking, outcomes, strict=True):
            resume(place, outcome)
    return [answers[place] for place in range(len(handlers))]
