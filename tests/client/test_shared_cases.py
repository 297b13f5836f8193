"""What the library and the browser player both implement, against one table that was worked out from the manual."""

import json
import os
import subprocess
from pathlib import Path

import deno
import pytest

from fgs import OptionError
from fgs.rates import parse_rate
from fgs.streaming.client.rule import Plan, Rule


def load(text):
    return json.loads(text.replace('"Infinity"', "Infinity"))


CASES = load(Path(__file__).with_name("shared_cases.json").read_text())


def library_answer(case):
    rule, (name, *arguments) = Rule(), case["ask"]
    for size, seconds in case.get("seen", []):
        rule.observe(size, seconds)
    if name == "rate":
        return rule.rate
    try:
        answer = (parse_rate if name == "parse_rate" else getattr(rule, name))(*arguments)
    except OptionError:
        return "refused"
    return {"size": answer.size, "deadline": answer.deadline} if isinstance(answer, Plan) else answer


@pytest.fixture(scope="module")
def player_answers():
    script = Path(__file__).with_name("answer_cases.js")
    command = [deno.find_deno_bin(), "run", "--quiet", "--no-remote", "--allow-read", script]
    return load(
        subprocess.check_output(command, env=os.environ | {"DENO_NO_UPDATE_CHECK": "1"}, text=True, timeout=200)
    )


@pytest.mark.parametrize("number", range(len(CASES)), ids=[case["why"] for case in CASES])
def test_both_give_the_answer(number, player_answers):
    expected = pytest.approx(CASES[number]["answer"])
    assert library_answer(CASES[number]) == expected
    assert player_answers[number] == expected
