"""`arm`, `disarm` and `status` on a real broker. The fault tests arm and disarm a walking orthosis."""

import json

import pytest

from tests.support.bench import Bench
from tests.support.command import volistep
from tests.support.mosquitto import Witness

pytestmark = pytest.mark.realtime


def test_arm_reports_why_not_and_status_agrees(tmp_path):
    with Bench(tmp_path) as bench:
        session = bench.witness.wait_for("status", state="armed").body["session"]
        bench.tell(bench.controller, "fault")
        bench.witness.wait_for("status", state="fault")
        refused, shown = bench.operate("arm"), bench.operate("status", "--json")
        assert len(bench.witness.on("operator")) == 1
    assert refused.returncode == 1
    assert "Not armed: the controller reports fault" in refused.stderr
    assert json.loads(shown.stdout) == {
        "device": "leg",
        "live": True,
        "state": "fault",
        "reason": "controller fault; cannot arm: the controller reports fault",
        "session": session,
        "controller": "fault",
    }


def test_a_dead_runtimes_status_is_neither_shown_nor_believed(broker):
    link = ["--broker", broker.url, "--device", "leg"]
    with Witness(broker.port, "leg") as witness:
        witness.publish("status", {"state": "disarmed", "reason": "disarmed by the operator"}, retain=True)
        witness.wait_for("status")
        shown, disarmed = volistep("status", *link), volistep("disarm", *link, "--timeout-s", 0.5)
        assert not witness.wait_for("operator", action="disarm").retained
    assert shown.stdout == "leg: unknown (the runtime is silent); controller not heard\n"
    assert (disarmed.returncode, disarmed.stdout) == (1, "")
