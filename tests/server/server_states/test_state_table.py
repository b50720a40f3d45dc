"""Checks each cell of the table "Expiry and waiters in each server state" in docs/module.md, on each server.

The package `states` quotes each row, and follows it with one check for each cause of that state. If the table changes,
change the check so that it shows the new claim, and then the quotation.
"""

import pytest

# This must come before the import, for a failed assertion in the package to show its values.
pytest.register_assert_rewrite("states")

from stalls import tried_again_if_too_slow  # noqa: E402
from states import loading, migration, paused, primary, refusing, replicas, table  # noqa: E402

ROWS = [
    primary.PRIMARY,
    paused.PAUSED,
    loading.LOADING,
    replicas.REPLICA,
    replicas.WRITABLE_REPLICA,
    migration.IMPORTING_ATOMICALLY,
    migration.MIGRATING_KEY_BY_KEY,
    primary.IMPORT_MODE,
    refusing.OVER_MAXMEMORY,
    refusing.REFUSING_WRITES,
    refusing.DENYING_THE_USER,
]
CHECKS = [check for row in ROWS for check in row.checks]


def test_the_documented_table_is_the_one_that_is_checked():
    heading, *rows = table.documented_rows()
    assert heading == table.HEADING
    assert rows == [row.cells for row in ROWS]
    assert table.documented_footnotes() == [refusing.FOOTNOTE]
    assert [row.cells for row in ROWS if not row.checks] == []


@pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.__name__)
@tried_again_if_too_slow
def test_the_row_holds(start, check):
    check(start)
