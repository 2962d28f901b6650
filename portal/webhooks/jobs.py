"""From the audit log to deliveries, and from deliveries to the receivers: at least once, in no promised order."""

from collections.abc import Collection
from datetime import timedelta

import httpx
from pydantic_core import to_json
from sqlalchemy import select, update

from portal.core.context import Context
from portal.core.models import AuditEntry
from portal.core.outbox import coordinators, notify
from portal.core.runtime import Runtime
from portal.core.tls import trusted_certificates
from portal.webhooks.models import Delivery, Webhook
from portal.webhooks.rules import signed_headers, wants, why_not_allowed

BATCH = 2000
TIMEOUT_SECONDS = 10
LEASE = timedelta(minutes=5)
"""If the portal dies while it sends, the delivery is due again after this."""
WAITS = [timedelta(minutes=minutes) for minutes in (0.25, 1, 5, 30, 120, 360, 720, 1440, 1440)]


def send_webhooks(runtime: Runtime) -> None:
    while _queue_deliveries(runtime) == BATCH:
        pass
    failing: set[int] = set()
    # After one failure a receiver waits for the next pass, so that it cannot hold up the others.
    while delivery := _claim(runtime, failing):
        arrived, outcome = _send(runtime, delivery)
        with runtime.transaction() as ctx:
            _record(ctx, delivery, arrived, outcome)
        if not arrived:
            failing.add(delivery.webhook_id)


def _queue_deliveries(runtime: Runtime) -> int:
    with runtime.transaction() as ctx:
        waiting = select(AuditEntry.id).where(~AuditEntry.dispatched).order_by(AuditEntry.id).limit(BATCH)
        entries = ctx.db.execute(
            update(AuditEntry)
            .where(AuditEntry.id.in_(waiting.with_for_update(key_share=True, skip_locked=True)))
            .values(dispatched=True, updated_at=AuditEntry.updated_at)
            .returning(AuditEntry.id, AuditEntry.action, AuditEntry.at, AuditEntry.private)
        ).all()
        for webhook in ctx.db.scalars(select(Webhook)).all() if entries else ():
            ctx.db.add_all(
                Delivery(webhook_id=webhook.id, entry_id=entry_id, due_at=ctx.now)
                for entry_id, action, at, private in sorted(entries)
                if not private and at >= webhook.created_at and wants(webhook.events, action)
            )
        return len(entries)


def _claim(runtime: Runtime, failing: Collection[int]) -> Delivery | None:
    with runtime.transaction() as ctx:
        due = select(Delivery).where(Delivery.due_at <= ctx.now, Delivery.webhook_id.not_in(failing))
        delivery = ctx.db.scalar(
            due.order_by(Delivery.due_at, Delivery.id).limit(1).with_for_update(skip_locked=True)
        )
        if delivery:
            ctx.db.refresh(delivery, ["webhook", "entry"])
            delivery.due_at, delivery.attempted_at = ctx.now + LEASE, ctx.now
            delivery.attempts += 1
        return delivery


def _send(runtime: Runtime, delivery: Delivery) -> tuple[bool, str]:
    webhook, entry = delivery.webhook, delivery.entry
    if reason := why_not_allowed(webhook.url, runtime.settings.webhook_hosts):
        return False, reason
    data = {name: getattr(entry, name) for name in ("actor_id", "subject_type", "subject_id")}
    data |= entry.change_for_programs()
    body = to_json({"type": entry.action, "timestamp": entry.at, "data": data})
    headers = signed_headers(webhook.secret, f"event_{entry.id}", int(runtime.clock().timestamp()), body)
    headers["content-type"] = "application/json"
    try:
        # Streaming leaves the answer's body unread, and httpx follows no redirect unless told to.
        with httpx.stream(
            "POST",
            webhook.url,
            content=body,
            headers=headers,
            timeout=TIMEOUT_SECONDS,
            verify=trusted_certificates(),
        ) as answer:
            note = ", and redirects are not followed" if answer.is_redirect else ""
            return answer.is_success, f"Answered {answer.status_code}{note}."
    except httpx.TimeoutException:
        return False, f"No answer within {TIMEOUT_SECONDS} seconds."
    except httpx.HTTPError as error:
        return False, f"Could not be reached: {str(error)[:200]}"


def _record(ctx: Context, delivery: Delivery, arrived: bool, outcome: str) -> None:
    gives_up = not arrived and delivery.attempts > len(WAITS)
    due_at = None if arrived or gives_up else ctx.now + WAITS[delivery.attempts - 1]
    values = {"due_at": due_at, "delivered_at": ctx.now if arrived else None, "outcome": outcome}
    ctx.db.execute(update(Delivery).where(Delivery.id == delivery.id).values(values))
    if gives_up:
        body = f"An event was not delivered in {delivery.attempts} attempts. {outcome} It is kept, to be sent again."
        once = f"webhook-failed:{delivery.webhook_id}:{ctx.today}"
        link = f"/webhooks/{delivery.webhook_id}"
        notify(ctx, coordinators(ctx), "webhook_failed", "A webhook is failing", body, link, once)


JOBS = [send_webhooks]
