"""A result in words, and two compared. result.json is a saved result of format 1, with made-up figures."""

import json
import os
import re
from pathlib import Path

import pytest

from tests.support.command import volistep, volistep_process
from volistep_edge._bench.text import describe

SAVED = Path(__file__).with_name("result.json")


@pytest.fixture
def result():
    return json.loads(SAVED.read_text())


@pytest.fixture
def compare(tmp_path):
    def against_saved(other, *options):
        (tmp_path / "b.json").write_bytes(other if isinstance(other, bytes) else json.dumps(other).encode())
        return volistep("bench", "--compare", SAVED, tmp_path / "b.json", *options)

    return against_saved


def row(text, label):
    return next(
        line.strip().removeprefix(label).split()
        for line in text.splitlines()
        if line.strip().startswith(label)
    )


def test_a_result_gives_counts_and_says_what_a_p99_9_would_take(result):
    text = describe(result)
    assert row(text, "Packet to subscriber") == ["2.000", "4.000", "-", "5.000", "200"]
    assert "--seconds 200" in text
    assert "governor ondemand at 1500 MHz; 45.0 C; not throttled" in text
    assert "WITHIN the 50 ms budget. The slowest of 200 decisions reached the subscriber in 5.00 ms" in text
    assert "held back" not in text


def test_a_result_says_what_was_missed_and_what_was_not_measured(result):
    result["job"]["broker"] = "none"
    result["engines_left_out"] = {"tflite-runtime": "It does not load."}
    result["after"]["throttling_since_boot"] = ["undervoltage"]
    result["engines"]["onnxruntime"] |= {
        "to_subscriber": None,
        "within_budget": False,
        "deadlines": {"due": 200, "missed": 5, "never_came": 1, "most_in_a_row": 3},
    }
    text = describe(result)
    assert "Packet to subscriber was not measured, since there is no broker here. Install Mosquitto" in text
    assert "tflite-runtime was not measured. It does not load." in text
    assert "held back (undervoltage)" in text
    assert "OVER the 50 ms budget in 5 of 200 decisions, of which 1 never came, 3 in a row" in text


def test_throttling_long_before_the_run_is_not_held_against_it(result):
    result["before"]["throttling_since_boot"] = result["after"]["throttling_since_boot"] = ["throttled"]
    assert "since boot: throttled" in describe(result)
    assert "held back" not in describe(result)


def test_two_boards_are_compared_by_ratio(result, compare):
    result["board"]["name"] = "Slow\x1b[2J board"
    result["engines"]["onnxruntime"]["to_subscriber"] |= {"p99_ms": 10, "p99_9_ms": 12}
    result["added_later"] = 1
    text = compare(result).stdout
    assert row(text, "Packet to subscriber p99, ms") == ["4.000", "10.000", "2.50"]
    assert row(text, "Packet to subscriber p99.9, ms") == ["-", "12.000", "-"]
    assert "Warning" not in text
    assert "\x1b" not in text


def test_a_comparison_warns_of_all_that_differs_beside_the_board(result, compare):
    result["job"] |= {"fingerprint": "ffffffff", "model": "mine.onnx", "broker": "none", "cpu": [3]}
    result["before"] |= {"governor": "performance", "throttling": ["throttled"]}
    result["board"]["kernel"] = "numpy"
    result["engines"] = {"tflite-runtime": result["engines"]["onnxruntime"] | {"to_subscriber": None}}
    text = compare(result).stdout
    assert row(text, "onnxruntime against tflite-runtime") == ["A", "B", "B", "/", "A"]
    assert re.findall("Warning: (.*)", text) == [
        "the models differ: generic-unicorn (0123abcd) in A, mine.onnx (ffffffff) in B.",
        "the jobs differ in broker: mosquitto in A, none in B.",
        "the jobs differ in cpu: none in A, [3] in B.",
        "the engines differ: onnxruntime 1.0 in A, tflite-runtime 1.0 in B.",
        "B was held back (throttled).",
        "B ran without the C filter kernel.",
        "the governors differ: ondemand in A, performance in B.",
    ]


def test_counts_that_another_program_rewrote_with_a_point_are_still_whole(result, compare):
    result["engines"]["onnxruntime"]["deadlines"] |= {"missed": 1.0, "due": 10.0}
    assert row(compare(result).stdout, "Missed deadlines")[-3:] == ["1", "of", "10"]


def test_a_name_that_the_terminal_cannot_spell_is_escaped(result, tmp_path):
    result["board"]["name"] = "Zoë's Pi"
    (tmp_path / "b.json").write_text(json.dumps(result))
    env = os.environ | {"PYTHONIOENCODING": "ascii"}
    with volistep_process("bench", "--compare", SAVED, tmp_path / "b.json", env=env) as process:
        text, _ = process.communicate()
    assert (process.returncode, "B  Zo\\xeb's Pi" in text) == (0, True)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_result_may_have_passed_through_windows(result, compare, encoding):
    expected = compare(result).stdout
    assert compare(SAVED.read_text().replace("\n", "\r\n").encode(encoding)).stdout == expected != ""


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        (None, "", "is empty"),
        (None, "Board   Raspberry Pi", "is not JSON at line 1"),
        (None, "[1]", "is no result of the bench"),
        pytest.param(None, "[" * 100_000, "is no result of the bench", id="deep"),
        pytest.param(None, " " * 2_000_000, "is over 1 MiB", id="large"),
        ('"version": 1,', '"version": 2,', "has format version 2, and this Volistep reads up to 1"),
        ('"cpu_percent": 3.0', '"cpu_percent": "3,0"', "engines.onnxruntime.cpu_percent is not a number"),
        ('"cpu_percent": 3.0', '"cpu_percent": NaN', "engines.onnxruntime.cpu_percent is not a number"),
        ('"cpu_percent": 3.0', '"cpu_percent": true', "engines.onnxruntime.cpu_percent is not a number"),
        ('"budget_ms"', '"budget"', "job.budget_ms is missing"),
        ('"engines": {', '"engines": {}, "old": {', "engines is empty"),
        ('"throttling": []', '"throttling": [1]', "an item of before.throttling is not text"),
    ],
)
def test_a_file_that_is_no_sound_result_is_refused_by_name(compare, old, new, complaint):
    done = compare((new if old is None else SAVED.read_text().replace(old, new)).encode())
    assert (done.returncode, done.stdout) == (2, "")
    assert "b.json" in done.stderr
    assert complaint in done.stderr


def test_a_legacy_encoding_is_refused_rather_than_guessed(compare):
    content = SAVED.read_text().replace("Made-up", "Zoë's").encode("cp1252")
    assert "is not text in UTF-8 or UTF-16" in compare(content).stderr


def test_a_missing_file_and_options_that_would_do_nothing_are_refused(result, compare, tmp_path):
    assert "Cannot read" in volistep("bench", "--compare", SAVED, tmp_path / "none.json").stderr
    assert "Leave out --budget-ms" in compare(result, "--budget-ms", 5).stderr
    assert "Leave out --json" in compare(result, "--json").stderr
    assert "no use for --username" in volistep("bench", "--username", "me").stderr
