from datetime import date

import pytest

from selmaint_jax.files.tables.cells import DateCell
from selmaint_jax.files.tables.dates import DateReader, read_date

SPELLINGS = """2021-05-17|2021/5/17|2021.05.17.|20210517|2021-05-17T08:30:00Z|2021-05-17 08:30:00.5+02:00
17/05/2021|17.5.2021|17-05-2021|5/17/2021|5/17/21|17.05.21|5/17/2021 8:30 PM|17 May 2021|17-May-21|17MAY2021
May 17th, 2021|Monday, May 17, 2021|17. Mai 2021|17 de mayo de 2021|2021-May-17|2021年5月17日"""


@pytest.mark.parametrize("text", SPELLINGS.replace("\n", "|").split("|"))
def test_usual_spellings(text):
    assert read_date(text) == date(2021, 5, 17)


@pytest.mark.parametrize(
    ("others", "order", "month"),
    [(["17/05/2021"], None, 4), (["5/17/2021"], None, 3), ([], "dmy", 4), (["2021-05-17"], "mdy", 3)],
)
def test_the_column_or_the_user_settles_the_order(others, order, month):
    assert DateReader(["03/04/2025", *others], order)("03/04/2025") == date(2025, month, 7 - month)


@pytest.mark.parametrize(
    ("cells", "order", "cause"),
    [
        (["03/04/2025", "2021-05-17"], None, "could be 2025-03-04 or 2025-04-03"),
        (["21-05-17"], None, "could be 2017-05-21 or 2021-05-17"),
        (["03/04/2025", "17/05/2021", "5/17/2021"], None, "not all in one order"),
        (["17/05/2021"], "mdy", "not a date in the order mdy"),
        (["17/05/2021", DateCell("", date(2025, 3, 4))], None, "may have swapped"),
        ([44333.0], None, "format the cell as a date"),
        ([DateCell("", date(1900, 3, 4))], None, "a small number"),
        *(
            ([text], None, "expected a date")
            for text in ("2021-02-30", "May 2021", "1 jui 2021", "0221-01-01")
        ),
    ],
)
def test_doubtful_dates_are_refused(cells, order, cause):
    with pytest.raises(ValueError, match=cause):
        DateReader(cells, order)(cells[0])
