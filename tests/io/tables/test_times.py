import datetime as dt
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nntoab import InputError
from nntoab.io.tables.reader import Table
from nntoab.io.tables.times import DateRules, read_times

SPELLINGS = [
    "%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M:%S", "%Y/%m/%d %H:%M:%S UTC", "%Y.%m.%d %H:%M:%S",
    "%Y%m%dT%H%M%S", "%d.%m.%Y %H:%M:%S", "%d-%b-%Y %H:%M:%S", "%d-%b-%y %H:%M:%S",
    "%B %d, %Y %I:%M:%S %p", "%a, %d %b %Y %H:%M:%S GMT", "%Y%m%d%H%M%S",
]  # fmt: skip
moments = st.datetimes(dt.datetime(2002, 1, 1), dt.datetime(2060, 1, 1)).map(
    lambda moment: moment.replace(microsecond=0, tzinfo=dt.UTC)
)


def read(rules=None, **columns):
    times = read_times(Table(Path("t.csv"), pd.DataFrame(columns)), rules)
    return None if times is None else times.tolist()


@pytest.mark.parametrize("spelling", SPELLINGS)
@given(moment=moments)
def test_what_strftime_writes_is_read_back(spelling, moment):
    assert read(time=[moment.strftime(spelling), "n/a"]) == [moment, pd.NaT]


@given(moments, st.integers(-24, 28), st.sampled_from(["%Y-%m-%dT%H:%M:%S%z", "%d %b %Y %X %z"]))
def test_an_offset_is_taken_off(moment, half_hours, spelling):
    local = moment.astimezone(dt.timezone(dt.timedelta(minutes=30 * half_hours)))
    assert read(time=[local.strftime(spelling)]) == [moment]


@given(moments, st.sampled_from([1, 1000]))
def test_counts_since_1970(moment, per_second):
    assert read(time=[str(int(moment.timestamp()) * per_second)]) == [moment]


@pytest.mark.parametrize(
    ("dates", "order", "month"),
    [
        (["1/2/2020", "13/2/2020"], None, 2),
        (["1/2/2020", "1/13/2020"], None, 1),
        (["01-02-2020"], "dmy", 2),
        (["01-02-2020"], "mdy", 1),
        (["03/03/2020"], None, 3),
    ],
)
def test_day_or_month_first(dates, order, month):
    assert read(DateRules(order), date=dates)[0].month == month


def test_parts_of_a_time_are_joined():
    expected = [pd.Timestamp("2020-02-01T15:00Z")]
    assert read(Date=["1 Feb 2020"], Time=["3:00 PM"]) == expected
    assert read(Year=["2020"], Month=["2"], Day=["1"], Hour=["15"]) == expected
    assert read(time=["15:00"]) is None


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["01/02/2020"], "day or the month first"),
        (["13/02/2020", "02/13/2020"], "day or the month first|is not a time"),
        (["01/02/20"], "is not a time"),
        (["43891.5"], "Excel's days"),
        (["2020"], "is not a time"),
        (["2020-01-01", "2020-02-30"], "data row 2, is not a time"),
        (["2020-01-01 10:00 AEST"], "is not a time"),
    ],
)
def test_a_doubtful_time_is_refused(cells, cause):
    with pytest.raises(InputError, match=cause):
        read(time=cells)
