"""`Idempotency-Key`: the answer to a write is stored with the work, and a repeat gets it again."""

import hashlib
from dataclasses import dataclass
from typing import Annotated

from fastapi import Header, Request
from starlette.responses import Response

from portal.core.context import Context
from portal.core.errors import Invalid, Refusal
from portal.core.models import IdempotencyKey

_HEADER = Header(max_length=200, description="Repeating a write with the same key returns the first answer.")


@dataclass(frozen=True)
class Key:
    text: str
    request_digest: str
    """Tells a repeated request from another one under the same key."""

    def replay(self, ctx: Context) -> Response | None:
        earlier = ctx.db.get(IdempotencyKey, (ctx.actor.token_id, self.text))
        if earlier is None:
            return None
        if earlier.request_digest != self.request_digest:
            raise Invalid("This Idempotency-Key was used for another request.", code="idempotency_key_reused")
        if earlier.body is None:
            raise Refusal(
                "already_done", "This was done already. Its answer held a secret, which is shown only once."
            )
        media_type = "application/json" if earlier.body else None
        return Response(earlier.body, earlier.status, {"Idempotent-Replayed": "true"}, media_type)

    def remember(self, ctx: Context, response: Response, secret: bool) -> None:
        ctx.db.add(
            IdempotencyKey(
                token_id=ctx.actor.token_id,
                key=self.text,
                request_digest=self.request_digest,
                status=response.status_code,
                body=None if secret else bytes(response.body),
                created_at=ctx.now,
            )
        )


async def key_of(request: Request, idempotency_key: Annotated[str | None, _HEADER] = None) -> Key | None:
    if not idempotency_key:
        return None
    # Without the host, since a repeat may reach another replica under another name.
    line = f"{request.method} {request.url.path}?{request.url.query}\n"
    return Key(idempotency_key, hashlib.sha256(line.encode() + await request.body()).hexdigest())
