"""The charts are read back as a person reads them: a point's value is told from the labelled ticks."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest

from fgs.report.chart import Axis, Line, line_chart


@pytest.mark.parametrize(
    ("low", "high", "labels"),
    [
        (27.3, 44.9, "30 35 40"),
        (0, 0.37, "0 0.05 0.1 0.15 0.2 0.25 0.3 0.35"),
        (99.75, 100.25, "99.8 99.9 100 100.1 100.2"),
        (0, 7200, "0 1000 2000 3000 4000 5000 6000 7000"),
    ],
)
def test_ticks_are_round(low, high, labels):
    assert list(Axis.spanning("", low, high, 8).ticks.values()) == labels.split()


def test_points_lie_where_the_ticks_say_and_gaps_stay_open():
    line = Line("a <b>", "red", np.array([0, 1, 2, 3.0]), np.array([30, 40, np.nan, 35]))
    svg = ElementTree.fromstring(
        line_chart('"c"', (400, 300), Axis.spanning("x", 0, 4, 4), Axis.spanning("y", 28, 42, 4), [line])
    )
    texts = {text.text: text.attrib for text in svg.iter("text")}
    x, y = ({label: place[name] for label, place in texts.items()} for name in "xy")
    strokes = re.findall("M(.*?)h0", svg.find("path[@class='line']").get("d"))
    assert strokes == [f"{x['0']},{y['30']} {x['1']},{y['40']}", f"{x['3']},{y['35']}"]
    assert float(y["40"]) < float(y["30"])
    assert "a <b>" in texts
    assert svg.get("aria-label") == '"c"'
