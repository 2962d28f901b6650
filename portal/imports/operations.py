"""Each import, from what the caller sent to its result."""

from typing import Any, Literal

from pydantic import Field, ValidationError, model_validator

from portal import files
from portal.census.models import Institution, Member
from portal.core.context import Context
from portal.core.errors import Invalid, NotFound
from portal.core.fields import Id, Input, Label
from portal.imports.balances import import_balances
from portal.imports.census import flag_duplicates, sync_census
from portal.imports.matching import Institutions, Members
from portal.imports.records import MAX_RECORDS, InstitutionRecord, Listed, MemberRecord, listed_in
from portal.imports.report import ImportResult, Preview, Report, carry_out
from portal.imports.run_plan import import_run_plan
from portal.imports.wishes import import_wishes

MAX_FIELDS = 50
MOST_FAULTY = 50


class FileImport(Preview):
    encoding: Label | None = Field(None, description="Such as cp1250, when the file does not settle it.")
    date_order: Literal["day_first", "month_first"] | None = None
    decimal_mark: Literal["point", "comma"] | None = None

    @property
    def reading(self) -> files.ReadOptions:
        return files.ReadOptions(self.encoding, self.date_order, self.decimal_mark)


class CensusSync(Preview):
    deactivate_missing: bool = Field(True, description="Whoever is not listed leaves, except coordinators.")
    allow_mass_deactivation: bool = Field(
        False, description="Needed when more than a tenth of the members leave."
    )


class CensusImport(CensusSync, FileImport):
    deactivate_missing: bool = Field(False, description="Whoever is not listed leaves, except coordinators.")


class RunPlanImport(FileImport):
    period_id: Id
    remove_missing: bool = Field(
        False, description="Remove the blocks and seats that the file does not list."
    )


class WishesImport(FileImport):
    round_id: Id


class WholeCensus(Input):
    institutions: list[InstitutionRecord] = Field(max_length=MAX_RECORDS)
    members: list[MemberRecord] = Field(max_length=MAX_RECORDS)

    @model_validator(mode="before")
    @classmethod
    def _keep_the_refusal_small(cls, sent: Any) -> Any:
        """Each fault takes a kilobyte to describe, and a body of this size can hold most of a million."""
        if not isinstance(sent, dict):
            return sent
        _require_few_fields(sent)
        lists: dict[str, type[Input]] = {"institutions": InstitutionRecord, "members": MemberRecord}
        return sent | {
            name: _up_to_many_faults(model, sent[name])
            for name, model in lists.items()
            if isinstance(sent.get(name), list)
        }


def _require_few_fields(record: object) -> None:
    if isinstance(record, dict) and len(record) > MAX_FIELDS:
        raise ValueError(f"An object has more than {MAX_FIELDS} fields.")


def _up_to_many_faults(model: type[Input], records: list[Any]) -> list[Any]:
    """The sound records parsed, and the faulty ones as they came, for pydantic to name."""
    if len(records) > MAX_RECORDS:
        raise ValueError(f"A list has more than {MAX_RECORDS} records.")
    kept: list[Any] = []
    faulty = 0
    for record in records:
        _require_few_fields(record)
        try:
            kept.append(model.model_validate(record))
        except ValidationError:
            kept.append(record)
            if (faulty := faulty + 1) == MOST_FAULTY:
                break
    return kept


def import_census_file(ctx: Context, data: bytes, how: CensusImport) -> ImportResult:
    def work(report: Report) -> None:
        _sync(ctx, listed_in(files.read_census(data, how.reading), report), report, how)

    return carry_out(ctx, "census", how, work)


def sync_whole_census(ctx: Context, census: WholeCensus, how: CensusSync) -> ImportResult:
    listed = Listed(
        [(f"institutions.{place}", record) for place, record in enumerate(census.institutions)],
        [(f"members.{place}", record) for place, record in enumerate(census.members)],
    )
    return carry_out(ctx, "census", how, lambda report: _sync(ctx, listed, report, how))


def import_run_plan_file(ctx: Context, data: bytes, how: RunPlanImport) -> ImportResult:
    def work(report: Report) -> None:
        import_run_plan(
            ctx, how.period_id, files.read_run_plan(data, how.reading), report, how.remove_missing
        )

    return carry_out(ctx, "run_plan", how, work)


def import_balances_file(ctx: Context, data: bytes, how: FileImport) -> ImportResult:
    def work(report: Report) -> None:
        import_balances(ctx, files.read_balances(data, how.reading), report)

    return carry_out(ctx, "balances", how, work)


def import_wishes_file(ctx: Context, data: bytes, how: WishesImport) -> ImportResult:
    def work(report: Report) -> None:
        import_wishes(ctx, how.round_id, files.read_wishes(data, how.reading), report)

    return carry_out(ctx, "wishes", how, work)


def upsert_institution(ctx: Context, external_id: str, record: InstitutionRecord) -> Institution:
    record = record.model_copy(update={"external_id": _agreeing(external_id, record.external_id)})
    listed = Listed(institutions=[(record.name, record)])
    _upsert(ctx, listed)
    if match := Institutions(ctx, listed).for_record(record):
        return match.row
    raise NotFound("institution")


def upsert_member(ctx: Context, external_id: str, record: MemberRecord) -> Member:
    record = record.model_copy(update={"external_id": _agreeing(external_id, record.external_id)})
    listed = Listed(members=[(record.name, record)])
    _upsert(ctx, listed)
    home = Institutions(ctx, listed).named(record.institution)
    (match,) = Members(ctx, listed).for_records([record], [home.id])
    if match:
        return match.row
    raise NotFound("member")


def _upsert(ctx: Context, listed: Listed) -> None:
    ctx.actor.require_coordinator()
    report = Report()
    sync_census(ctx, listed, report, only_these=True)
    report.stop_at_problems()


def _agreeing(in_path: str, in_body: str | None) -> str:
    if in_body not in (None, in_path):
        raise Invalid(f"external_id: the body says “{in_body}”, and the address “{in_path}”.")
    return in_path


def _sync(ctx: Context, listed: Listed, report: Report, how: CensusSync) -> None:
    sync_census(ctx, listed, report, how.deactivate_missing, how.allow_mass_deactivation or how.dry_run)
    flag_duplicates(ctx, report)
