"""Links that only answer offers, and an index for counting the failed mail among all that was ever sent."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column(
        "login_links", sa.Column("answers_offers", sa.Boolean(), server_default="false", nullable=False)
    )
    failed = sa.text("mail_error IS NOT NULL AND mailed_at IS NULL")
    op.create_index("notices_mail_failed_idx", "notices", ["id"], postgresql_where=failed)
