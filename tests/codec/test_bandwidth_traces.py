"""Rates and traces, as people and spreadsheets write them."""

import re
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fgs import Notice, OptionError
from fgs.options.bandwidth import BandwidthTrace, expected_bandwidth
from fgs.options.sheet import LineError
from fgs.options.trace_file import parse_trace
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
        "Train ride, 5 May; capped at 5 Mbps,,\nSamples,3\n,,\n" + PLAIN,
        "Bandwidth over time\n0 300k\n2.5 150k\n10 1.2M\n",
        "Anna's train\n0,300k,\n2.5,150k,tunnel\n10,1.2M\n",
        'seconds,rate,note\n0,300k,"two\nlines, quoted"\n,,only a note\n2.5,150k,7\n10,1.2M,\n',
        "rate,seconds\n300000,0\n150000,2.5\n1200000,10\n",
        "#,Bandwidth,Loss,Time\n1,300k,0,0\n2,150k,0.1,2.5\n3,1.2M,0,10\n",
        "time,loss rate,rate,rtt (ms)\n0,0,300000,40\n2.5,0,150000,45\n10,0,1200000,41\n",
        ",,\n,seconds,rate\n,0,300k\n,2.5,150k\n,10,1.2M\n",
        'seconds,rate\n0,"300,000"\n2.5,"150,000"\n10,"1,200,000"\n',
        'seconds,rate\n0,"3,00,000"\n2.5,"1,50,000"\n10,"12,00,000"\n',
        'seconds,rate\n0,300.000\n"2,5",150.000\n10,1.200.000\n',
        "0;300\u202f000\n2,5;150\xa0000\n10;1 200 000\n",
        "0;300'000\n2.5;150\u2019000\n10;1'200'000\n",
        'time (ms),rate (kbps)\n0,300\n"2,500",150\n"10,000","1,200"\n',
        "Zeit [s];Rate [kbit/s]\n0;300\n2,5;150\n10;1.200\n",
        "Mbit/s;Sekunden\n0,300;0,000\n0,150;2,500\n1,200;10,000\n",
        "time_ms,bandwidth_kbps\n0,300\n2500,150\n10000,1200\n",
        "timeMs,rateKbps\n0,300\n2500,150\n10000,1200\n",
        "TIME (MS),RATE (KBPS)\n0,300\n2500,150\n10000,1200\n",
        "time (ms)  rate (Mb/s)\n0  0.3\n2500  0.15\n10000  1.200\n",
        "seconds,kB/s\n0,37.5\n2.5,18.75\n10,150\n",
        "bytes per second,seconds\n37500,0\n18750,2.5\n150000,10\n",
        "time,rate\nms,kbps\n0,300\n2500,150\n10000,1200\n",
        "time,rate (kbps)\nms,-\n0,300\n2500,150\n10000,1200\n",
        "0 s,300 kbps\n2500ms,150 kb/s\n10s,1.2 Mbit/s\n",
        "0:00,300k\n0:02.500,150k\n00:00:10,1.2M\n",
        '"0,300k"\n"2.5,150k"\n"10,1.2M"\n',
    ],
)
def test_forms_of_a_trace(read, text):
    assert read(text) == TRACE


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_encodings(read, encoding):
    assert read(PLAIN.replace("seconds,rate", "durée,débit"), encoding) == TRACE
    assert read(PLAIN.removeprefix("seconds,rate\n"), encoding) == TRACE


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no rows"),
        ("seconds,rate\n", "no rows"),
        ("0,300k\n0,200k\n", "line 2: the time 0 does not come after 0; sort"),
        ("0,300k\n5\n", "line 2: '' is not a rate"),
        ("0,300k\n5,-1\n", "line 2: '-1' is not a rate"),
        ("0,300k\n5,2000G\n", "line 2: the rate '2000G' is above"),
        ("0,300k\nNaN,200k\n", "line 2: 'NaN' is not a time"),
        ("0,300k\n5,#N/A\n", "line 2: '#N/A'"),
        ("0,300k\n#REF!,20k\n9,300k\n", "line 2: '#REF!'"),
        ("0,#N/A\n5,300k\n", "line 1: '#N/A'"),
        ("seconds,rate\n#REF!,20k\n9,300k\n", "line 2: '#REF!'"),
        (PLAIN + "\nAverage,550k\n", "line 6: 'Average' looks like a summary"),
        ("note,s,rate\na,0,1M\nb,2,1M\nc,5,1M\nTotal,7,3M\n", "line 5: 'Total'"),
        ('s,Mbps\n0,"1,500"\n', "line 2: '1,500' could be 1.5 or 1500"),
        ("300k,0\n150k,5\n", "line 1: '300k' is not a time"),
        ('seconds,rate,note\n0,300k\n5,200k,"open\n9,100k\n', "line 3: '5,200k,\"open' is not a row of CSV"),
        ("0,800,000\n", "line 1: '0,800,000' does not say which two"),
        ("seconds,rate\n0,300k\n2,5,150k\n", "line 3: '2,5,150k' may have a number that is split"),
        ("seconds,rate,note\n0,800,000\n", "line 2: '0,800,000' may have a number that is split"),
        ("time,down kbps,up kbps\n0,300,50\n", "line 1: the rate could be 'down kbps' or 'up kbps'"),
        ("s;kbps\n0;800\n5;1.234\n", "line 3: '1.234' could be 1.234 or 1234"),
        ("s\tMbps\n0\t1,500\n", "line 2: '1,500' could be 1.5 or 1500"),
        ("0;1.2M\n1,125;250k\n", "line 2: '1,125' could be 1.125 or 1125"),
        ("2.5,300.000\n", "line 1: '300.000' could be 300 or 300000"),
        ("frame,rate\n0,300k\n", "line 2: 'frame' leaves the unit of '0' in doubt"),
        ("time,rate (x1000)\n0,300\n", "'rate (x1000)' leaves the unit of '300' in doubt"),
        ("TIME,KB/S\n0,300\n", "'KB/S' leaves the unit"),
        ("Rates in kbps\ntime,rate\n0,30000\n", "line 3: 'Rates in kbps' leaves the unit"),
        ("# ms,rate\n0,300k\n", "'# ms,rate' leaves the unit"),
        ("PK\3\4", "save the sheet as CSV"),
    ],
)
def test_a_doubtful_trace_is_refused_by_cause(read, text, words):
    with pytest.raises(OptionError, match=re.escape(words)):
        read(text)


@pytest.mark.parametrize("text", ['0,"800,000"', "0\t800,000", "0;800.000", "0;800,000"])
def test_bits_a_second_have_no_thousandths(read, text):
    assert read(text).rates == (800_000,)


@pytest.mark.parametrize(
    ("text", "words"), [("0,800\n5,2500\n", "never exceeds 2500 bits"), ("14:00:00,1M\n", "begins 50400 seconds")]
)
def test_an_unlikely_trace_is_read_as_written_with_a_warning(read, text, words):
    with pytest.warns(Notice, match=words):
        read(text)


@pytest.mark.filterwarnings("ignore::fgs.Notice")
@settings(derandomize=True, max_examples=300)
@given(st.lists(st.sampled_from([*'0019,,.;:\t "\n\n#ek', "000", "rate", "time", "ms", "kbps", "0,1M\n"])).map("".join))
def test_any_text_is_read_or_refused_in_words(text):
    with suppress(LineError, OptionError):
        times, rates = parse_trace(text.encode(), "trace.csv")
        assert list(times) == sorted(set(times))
        assert min(rates) >= 1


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
