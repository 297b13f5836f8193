"""Rates and traces, as people and spreadsheets write them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fgs import OptionError
from fgs.bandwidth import BandwidthTrace, expected_bandwidth
from fgs.rates import format_rate, parse_rate

TRACE = BandwidthTrace((0, 2.5, 10), (300_000, 150_000, 1_200_000))
PLAIN = "seconds,rate\n0,300k\n2.5,150k\n10,1.2M\n"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "trace.csv").write_bytes(text.encode(encoding))
        return expected_bandwidth(str(tmp_path / "trace.csv"))

    return read


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", " "),
        PLAIN.replace(",", " , "),
        PLAIN.replace("\n", ",,\n,,,\n"),
        "0,300000\n2.5,150000\n10,1200000",
        "# measured on a train\n\n" + PLAIN + "\x1a",
        '"seconds","rate"\n"0","300k"\n"2.5","150k"\n"10","1.2M"\n',
        "sep=;\nZeit;Rate\n0;300k\n2,5;150k\n10;1,2M\n",
        "0.00,3.00E+05\n2.50,1.50E+05\n10.00,1.20E+06\n",
        "0.0,300000.0\n2.5,150000.0\n10.0,1200000.0\n",
    ],
)
def test_forms_of_a_trace(read, text):
    assert read(text) == TRACE


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(read, encoding):
    assert read(PLAIN.replace("seconds,rate", "durée,débit"), encoding) == TRACE
    assert read(PLAIN.removeprefix("seconds,rate\n"), encoding) == TRACE


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no rows"),
        ("seconds,rate\n", "no rows"),
        ("0,300k\n0,200k\n", "line 2"),
        ("0,300k\n5\n", "line 2"),
        ("0,300k\n5,-1\n", "line 2"),
        ("0,300k\nNaN,200k\n", "line 2"),
        ("0,300k\n5,#N/A\n", "line 2"),
        ("0,300k\n#REF!,20k\n9,300k\n", "line 2"),
        ('0,"300,000"\n', "line 1"),
        ("0;300.000\n", "line 1"),
        ("seconds,kbps\n0,300\n", "kbps"),
        ("time (ms),rate\n0,300k\n", "ms"),
        ("time_ms,rate\n0,300k\n2500,150k\n", "ms"),
    ],
)
def test_a_doubtful_trace_is_refused_by_cause(read, text, words):
    with pytest.raises(OptionError, match=words):
        read(text)


def test_an_outage_is_a_rate(read):
    assert read("0,300k\n1,0\n2,300k\n").lowest(0, 3) <= 1


@pytest.mark.parametrize(
    ("start", "end", "lowest"), [(0, 2.5, 300_000), (2, 3, 150_000), (9, 11, 150_000), (10, 99, 1_200_000)]
)
def test_the_lowest_rate_of_a_span(start, end, lowest):
    assert TRACE.lowest(start, end) == lowest


@pytest.mark.parametrize("rate", [250_000, 250_000.9, "250000", "250k", " 250 K ", "0.25M", ".25m"])
def test_forms_of_a_rate(rate):
    assert parse_rate(rate) == expected_bandwidth(rate).lowest(0, 1) == 250_000


@given(st.integers(1, 10**10))
def test_a_quoted_rate_is_enough_when_typed_back(rate):
    assert rate <= parse_rate(format_rate(rate)) <= 1.01 * rate
