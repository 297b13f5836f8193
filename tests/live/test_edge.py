"""The rule for the live edge, in the library and in the player, against one table worked out from the manual."""

import json
import os
import subprocess
from pathlib import Path

import deno
import pytest

from fgs.streaming.client.edge import Edge
from fgs.streaming.client.rule import Plan

CASES = json.loads(Path(__file__).with_name("edge_cases.json").read_text())


def test_both_give_the_answers():
    script = Path(__file__).with_name("answer_cases.js")
    command = [deno.find_deno_bin(), "run", "--quiet", "--no-remote", "--allow-read", script]
    players = json.loads(subprocess.check_output(command, env=os.environ | {"DENO_NO_UPDATE_CHECK": "1"}, timeout=200))
    for case, player in zip(CASES, players, strict=True):
        edge, (name, *arguments) = Edge(), case["ask"]
        for _ in range(case.get("stalls", 0)):
            edge.stall()
        for segment in case.get("seen", []):
            edge.announce(*segment)
        library = getattr(edge, name)(*arguments)
        library = {"size": library.size, "deadline": library.deadline} if isinstance(library, Plan) else library
        assert [library, player] == [pytest.approx(case["answer"])] * 2, case["why"]
