"""Which stored institution or member a record speaks of. A merged entry stands for the one it went into."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from sqlalchemy import ColumnElement, or_, select, true

from portal.census.models import Institution, Member
from portal.core.context import Context
from portal.core.errors import Invalid
from portal.core.statements import any_of
from portal.files.text import words
from portal.imports.records import InstitutionRecord, Listed, MemberRecord

Stored = TypeVar("Stored", Institution, Member)


@dataclass(frozen=True)
class Match(Generic[Stored]):
    row: Stored
    by_old_entry: bool
    """Found under an entry that was merged away, whose spelling must not come back."""


class Index(Generic[Stored]):
    def __init__(self, ctx: Context, model: type[Stored], which: ColumnElement[bool]) -> None:
        self.rows: list[Stored] = list(ctx.db.scalars(select(model).where(which).order_by(model.id)))
        self._by_id: dict[int, Stored] = {row.id: row for row in self.rows}
        # The list grows on the way, should one have been merged into a row that `which` leaves out.
        for row in self.rows:
            if row.merged_into_id and row.merged_into_id not in self._by_id:
                self._by_id[row.merged_into_id] = ctx.get(model, row.merged_into_id)
                self.rows.append(self._by_id[row.merged_into_id])
        self.by_external_id: dict[str, Stored] = {
            row.external_id: row for row in self.rows if row.external_id
        }

    def match(self, found: Stored) -> Match[Stored]:
        row = found
        while row.merged_into_id:
            row = self._by_id[row.merged_into_id]
        return Match(row, row is not found)


class Institutions(Index[Institution]):
    def __init__(self, ctx: Context, near: Listed | None = None) -> None:
        """With `near`, only those that these records could speak of."""
        super().__init__(ctx, Institution, Institution.id == any_of(_named_in(ctx, near)) if near else true())
        self._by_name = {row.name.casefold(): row for row in self.rows}

    def for_record(self, record: InstitutionRecord) -> Match[Institution] | None:
        found = self.by_external_id.get(record.external_id or "") or self._by_name.get(record.name.casefold())
        return self.match(found) if found else None

    def find(self, reference: str) -> Institution | None:
        found = self.by_external_id.get(reference) or self._by_name.get(reference.casefold())
        return self.match(found).row if found else None

    def named(self, reference: str) -> Institution:
        if institution := self.find(reference):
            return institution
        raise Invalid(f"No institution has the name or external id “{reference}”.")


class Members(Index[Member]):
    def __init__(self, ctx: Context, near: Listed | None = None) -> None:
        """With `near`, only those that these records could speak of, or clash with."""
        super().__init__(ctx, Member, _might_be(ctx, near) if near else true())
        self.by_email = {row.email: row for row in self.rows if row.email}
        self._by_name: dict[tuple[str, ...], list[Member]] = defaultdict(list)
        for row in self.rows:
            self._by_name[_name_key(row.name)].append(row)

    def called(self, name: str) -> list[Member]:
        return self._by_name.get(_name_key(name), [])

    def for_records(
        self, records: Sequence[MemberRecord], institution_ids: Sequence[int | None]
    ) -> list[Match[Member] | None]:
        """By external id, then by address, then by name and institution where neither says otherwise."""
        found: list[Member | None] = [self.by_external_id.get(record.external_id or "") for record in records]
        claimed = set(found)
        for place, record in enumerate(records):
            member = self.by_email.get(record.email or "")
            if not found[place] and member not in claimed:
                found[place] = member
                claimed.add(member)
        for place, (record, institution_id) in enumerate(zip(records, institution_ids, strict=True)):
            if not found[place]:
                namesakes = [each for each in self.called(record.name) if each not in claimed]
                found[place] = _best_namesake(record, institution_id, namesakes)
                claimed.add(found[place])
        return [self.match(member) if member else None for member in found]


def _named_in(ctx: Context, listed: Listed) -> list[int]:
    """Names are compared here, since the database's idea of letter case depends on its locale."""
    references = {each.institution for _, each in listed.members}
    references |= {name for _, each in listed.institutions for name in (each.name, each.external_id) if name}
    folded = {each.casefold() for each in references}
    rows = ctx.db.execute(select(Institution.id, Institution.name, Institution.external_id)).all()
    return [key for key, name, external_id in rows if external_id in references or name.casefold() in folded]


def _might_be(ctx: Context, listed: Listed) -> ColumnElement[bool]:
    records = [record for _, record in listed.members]
    return or_(
        Member.external_id.in_([each.external_id for each in records]),
        Member.email.in_([each.email for each in records]),
        Member.institution_id == any_of(row.id for row in Institutions(ctx, listed).rows),
    )


def _best_namesake(
    record: MemberRecord, institution_id: int | None, namesakes: list[Member]
) -> Member | None:
    def contradicts(member: Member) -> bool:
        pairs = ((record.email, member.email), (record.external_id, member.external_id))
        return member.institution_id != institution_id or any(ours and theirs for ours, theirs in pairs)

    possible = [member for member in namesakes if not contradicts(member)]
    return min(
        possible, key=lambda member: (member.orcid != record.orcid, member.name != record.name), default=None
    )


def _name_key(name: str) -> tuple[str, ...]:
    return tuple(sorted(words(name))) or (name,)
