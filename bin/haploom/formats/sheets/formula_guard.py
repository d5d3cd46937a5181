"""Users' names in the cells of tables, which are often opened in a spreadsheet.

A spreadsheet takes a cell such as =1+1 or -x for a formula, also if it is in quotes. So such a name
gets an apostrophe before it. One that has apostrophes there already gets one more, so that it can
be told what the name was.
"""

import re

_LIKE_A_FORMULA = re.compile(r"""'*[=+\-@"]""")


def as_cell(name: str) -> str:
    return f"'{name}" if _LIKE_A_FORMULA.match(name) else name


def name_in_cell(cell: str) -> str:
    return cell.removeprefix("'") if _LIKE_A_FORMULA.match(cell) else cell
