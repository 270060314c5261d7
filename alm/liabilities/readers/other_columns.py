"""What a member file's other columns may show: a count that was missed, a member given twice."""

import re

import pandas as pd

from scenarios.data.tables.headings import key_of
from scenarios.data.tables.numbers import is_number
from scenarios.data.tables.table import Table

_LIKE_A_COUNT = re.compile(r"(number|no|num|nr|weight|counts?|freq|frequency)(of\w+)?|\w+count")
_BEARS_ON_VALUE = re.compile(r"pension|benefit|spouse|death|deceased|frequency|retire")


def check_other_columns(table: Table) -> None:
    log, file, unused = table.log, table.sheet.file, table.others()
    if unused:
        log.notes.append(f"Not used: {table.quoted(each.position for each in unused)}.")
    for column in unused:
        key = key_of(column.heading.replace("#", "number"))
        if "count" not in table and _LIKE_A_COUNT.fullmatch(key) and is_number(column.cells[0]):
            doubt = (
                f'"{column.heading}" could be a count of members or an id. Head it count or id, '
                f'or write columns = {{ count = "{column.heading}" }} beside the file\'s name.'
            )
            # Ids never repeat.
            if len(column.distinct[1]) < len(table):
                raise table.error(doubt)
            log.warnings.append(f"In {file}, each row is taken as one member, but {doubt}")
        elif _BEARS_ON_VALUE.search(key):
            log.warnings.append(
                f'In {file}, "{column.heading}" is not used, so the liabilities do not reflect it.'
            )
    if "currency" in table and len(set(table["currency"].map(key_of)) - {""}) > 1:
        raise table.error("the pensions are in several currencies. Convert them to one.")
    if len(table.roles.get("id", ())) == 1:
        ids = table["id"].cells
        if repeats := pd.Series(ids[ids != ""], dtype=object).duplicated().sum():
            log.warnings.append(f"In {file}, {repeats:,} rows repeat an id. All are valued.")
