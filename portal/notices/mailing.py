"""Mailing notices from the outbox. A notice is leased, not locked, while the mail server has it."""

from datetime import datetime, timedelta

from sqlalchemy import ColumnElement, Integer, Select, and_, func, literal, select, update

from portal.census.models import Member
from portal.core.context import Context
from portal.core.errors import Refusal, Unavailable
from portal.core.locks import lock
from portal.core.mail import Mail, Mailer, MailRefused, MailServerDown, mailer
from portal.core.models import Notice
from portal.core.runtime import Runtime
from portal.notices.choices import wants_mail
from portal.offers.answer_links import issue_answer_link

LEASE = timedelta(minutes=10)
FIRST_WAIT = timedelta(minutes=1)
DOUBLINGS = 6
MAILS_A_CONNECTION = 500
ASKING_FOR_AN_ANSWER = ("offer_made", "offer_due")

FAILED = and_(Notice.mail_error.is_not(None), Notice.mailed_at.is_(None))


def mail_notices(runtime: Runtime) -> None:
    if not runtime.settings.smtp_host:
        return
    with runtime.transaction() as ctx:
        if ctx.db.scalar(select(Notice.id).where(Notice.mail_due_at <= ctx.now).limit(1)) is None:
            return
    try:
        with mailer(runtime.settings) as server:
            for _ in range(MAILS_A_CONNECTION):
                if not _mail_next(runtime, server):
                    break
    except MailServerDown as down:
        with runtime.transaction() as ctx:
            _record_failure(ctx, Notice.id.in_(_due(ctx).with_only_columns(Notice.id)), down.message)
        raise


def retry_mail(ctx: Context, notice_id: int | None = None) -> int:
    """Send one failed mail, or all, with the next run. Returns how many."""
    ctx.actor.require_coordinator()
    if not ctx.settings.smtp_host:
        raise Refusal("mail_not_configured", "No mail server is set. Whoever runs the portal can name one.")
    failed = FAILED if notice_id is None else and_(FAILED, Notice.id == notice_id)
    again = update(Notice).where(failed).values(mail_due_at=ctx.now, mail_error=None)
    count = len(ctx.db.scalars(again.returning(Notice.id)).all())
    if count:
        ctx.audit("mail.retried", ctx.collaboration, {"notice_id": notice_id, "mails": count})
    return count


def _due(ctx: Context) -> Select[Notice]:
    return select(Notice).where(Notice.mail_due_at <= ctx.now).with_for_update(skip_locked=True)


def _mail_next(runtime: Runtime, server: Mailer) -> bool:
    """Whether there was one. If the process dies in between, the lease runs out and the mail is sent again."""
    with runtime.transaction() as ctx:
        notice = ctx.db.scalar(_due(ctx).order_by(Notice.mail_due_at, Notice.id).limit(1))
        if notice is None:
            return False
        # Without an error, the notice is not listed as failed, so nobody can retry it while it is leased.
        notice.mail_due_at, notice.mail_error = ctx.now + LEASE, None
    this = Notice.id == notice.id
    try:
        # A transaction of its own, since whoever holds a member's lock may be waiting for their notice.
        with runtime.transaction() as ctx:
            if (mail := _mail_for(ctx, notice)) is None:
                ctx.db.execute(update(Notice).where(this).values(mail_due_at=None))
                return True
    except Unavailable as busy:
        with runtime.transaction() as ctx:
            _record_failure(ctx, this, busy.message)
        return True
    try:
        server.send(mail)
    except (MailRefused, MailServerDown) as failure:
        with runtime.transaction() as ctx:
            _record_failure(ctx, this, failure.message, isinstance(failure, MailRefused) and failure.for_good)
        if isinstance(failure, MailServerDown):
            raise
    else:
        with runtime.transaction() as ctx:
            ctx.db.execute(update(Notice).where(this).values(mailed_at=ctx.now, mail_due_at=None))
    return True


def _record_failure(ctx: Context, which: ColumnElement[bool], cause: str, for_good: bool = False) -> None:
    wait = func.power(2, func.least(Notice.mail_attempts, DOUBLINGS), type_=Integer) * FIRST_WAIT
    due_at: ColumnElement[datetime] | None = None if for_good else literal(ctx.now) + wait
    failed = update(Notice).where(which).execution_options(synchronize_session=False)
    ctx.db.execute(
        failed.values(mail_attempts=Notice.mail_attempts + 1, mail_error=cause, mail_due_at=due_at)
    )


def _mail_for(ctx: Context, notice: Notice) -> Mail | None:
    """To the address that the member has now, if they want it."""
    answers = notice.kind in ASKING_FOR_AN_ANSWER
    if answers:
        # So that the address cannot change before the link that is handed to it has been stored.
        lock(ctx, members=[notice.member_id])
    member, base_url = ctx.get(Member, notice.member_id), ctx.settings.base_url
    if member.email is None or not wants_mail(ctx, member.id, notice.kind):
        return None
    name, link = ctx.collaboration.name, base_url + notice.link
    if answers and (path := issue_answer_link(ctx, member.id)):
        link = f"Accept or decline here. The link answers for you, so do not forward it.\n{base_url}{path}"
    text = (
        f"{notice.body}\n\n{link}\n\n"
        f"-- \nShifts of {name}. Choose what you get by mail:\n{base_url}/reminders\n"
    )
    return Mail(member.email, f"[{name}] {notice.subject}", text, notice.created_at, f"notice-{notice.id}")
