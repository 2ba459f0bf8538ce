"""docs/asyncapi.yaml against what the product sends."""

import json
import re
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft7Validator

from tests.support.bench import DEVICE, Bench
from tests.support.mosquitto import Witness
from tests.support.toy_model import toy_model

DOCS = Path(__file__).parents[2] / "docs"
API = yaml.safe_load((DOCS / "asyncapi.yaml").read_text(encoding="utf-8"))
MESSAGES = API["components"]["messages"]
CHANNELS = {
    channel["address"].removeprefix("volistep/v1/{device}/"): channel for channel in API["channels"].values()
}


def kinds_of(body, names=MESSAGES):
    """Receivers must bear unknown fields, but we may send none that the file leaves out."""
    strict = {"additionalProperties": False, "components": API["components"]}
    return [name for name in names if Draft7Validator(MESSAGES[name]["payload"] | strict).is_valid(body)]


@pytest.mark.realtime
def test_every_real_message_fits_and_every_message_is_real(tmp_path):
    with Bench(tmp_path) as bench:
        bench.walk()
        assert bench.operate("disarm").returncode == 0
        bench.runtime.terminate()
        bench.runtime.wait()
        (tmp_path / "phase.onnx").write_bytes(toy_model(classes=("left_support", "right_support")).content)
        bench.start_runtime("--mode", "switch", "--phase-model", tmp_path / "phase.onnx")
        bench.next("decision", doubt="")
        bench.arm()
        bench.rest_then_imagine()
        step = bench.witness.wait_for("command", cmd="step")
        bench.witness.publish("command", step.body)
        bench.witness.wait_for("controller", refused="old seq")
        bench.runtime.kill()
        bench.witness.wait_for("status", reason="connection lost")
        with Witness(bench.broker.port, DEVICE) as latecomer:
            latecomer.publish("end", {})
            latecomer.wait_for("end")
    fitted = set()
    for seen in bench.witness.seen:
        if seen.topic != "end":
            kinds = kinds_of(seen.body, CHANNELS[seen.topic]["messages"])
            assert len(kinds) == 1, seen
            fitted.update(kinds)
    assert fitted == set(MESSAGES)
    retained = [
        it["channel"]["$ref"] for it in API["operations"].values() if it["bindings"]["mqtt"]["retain"]
    ]
    assert [f"#/channels/{seen.topic}" for seen in latecomer.seen if seen.retained] == retained


def test_the_manuals_examples_fit():
    blocks = re.findall(r"```json\n(.*?)```", (DOCS / "protocol.md").read_text(encoding="utf-8"), re.DOTALL)
    kinds = [kind for line in "".join(blocks).splitlines() for kind in kinds_of(json.loads(line))]
    assert kinds == ["walk", "walk", "stop", "step", "halt", "heartbeat", "status", "arm", "disarm"]


@pytest.mark.parametrize(
    "flaw",
    [{"lease_ms": 1001}, {"seq": 2**32}, {"session": 'a"b'}, {"speed": "run"}, {"renew": 1}, {"new": 1}],
)
def test_a_flawed_walk_does_not_fit(flaw):
    walk = {"session": "s", "seq": 1, "cmd": "walk", "speed": "low", "lease_ms": 800}
    assert (kinds_of(walk), kinds_of(walk | flaw)) == (["walk"], [])
