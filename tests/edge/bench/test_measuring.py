"""The bench's arithmetic, on injected clocks."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from tests.support.toy_model import toy_model, toy_spec
from volistep_edge._bench.delay import decoder_delay, group_delay_s, windows_to_start
from volistep_edge._bench.paced import PacedRun, pace, packets_due
from volistep_edge._bench.packets import Packets, driver_for
from volistep_edge._bench.percentiles import summarise
from volistep_edge._bench.result import summarise_paced
from volistep_edge._bench.run_process import peak_memory_mb
from volistep_edge._bench.stages import Stopwatch, laps
from volistep_edge._control.intent import IntentTracker
from volistep_edge._decoding.windower import Windower
from volistep_edge._headsets.unicorn import Unicorn
from volistep_models._file import read_model
from volistep_models._spec import DecisionRule


@pytest.mark.parametrize(
    ("count", "expected"),
    [
        (0, (None, None, None, None)),
        (1, (None, None, None, 1)),
        (99, (50, None, None, 99)),
        (100, (50, 99, None, 100)),
        (999, (500, 990, None, 999)),
        (1000, (500, 990, 999, 1000)),
    ],
)
def test_a_percentile_is_given_only_with_a_sample_beyond_it(count, expected):
    summary = summarise(range(count, 0, -1))
    assert summary == {"count": count} | dict(
        zip(("p50_ms", "p99_ms", "p99_9_ms", "max_ms"), expected, strict=True)
    )


def test_percentiles_agree_with_numpy():
    times_ms = np.random.default_rng(0).lognormal(size=2345)
    expected = np.percentile(times_ms, [50, 99, 99.9, 100], method="inverted_cdf")
    assert list(summarise(times_ms).values())[1:] == pytest.approx(expected, abs=1e-4)


def test_a_step_inside_another_is_counted_once():
    now_ns = [0]

    def spend(time_ms, then=lambda: None):
        now_ns[0] += time_ms * 1_000_000
        return then()

    stopwatch = Stopwatch(lambda: now_ns[0])
    outer, middle, inner = (stopwatch.watch(stage, spend) for stage in ("outer", "middle", "inner"))
    assert outer(1, then=lambda: middle(2, lambda: inner(4, lambda: "result"))) == "result"
    spend(100)
    inner(8)
    assert stopwatch.lap() == {"outer": 1, "middle": 2, "inner": 12, "total": 15}
    assert stopwatch.lap()["total"] == 0


@pytest.mark.parametrize("rate_hz", [250.0, 500.0])
def test_each_lap_is_one_sound_decision_through_every_stage(rate_hz):
    sent = []
    every = laps(
        toy_model(rate_hz), lambda *message: sent.append(message), Stopwatch(itertools.count().__next__)
    )
    last = list(itertools.islice(every, 120))[-1]
    decisions = [fields for name, fields in sent if name == "decision"]
    assert [fields["time_s"] for fields in decisions] == pytest.approx(1 + 0.2 * np.arange(120), abs=0.005)
    assert not {"gap", "late", "flat", "railed"} & {fields["doubt"] for fields in decisions}
    assert [fields for name, fields in sent if name == "status"][-1]["state"] == "armed"
    assert set(last) == {
        "parsing",
        "filters",
        "window",
        "checks",
        "inference",
        "gate",
        "publish",
        "other",
        "total",
    }
    assert all(last.values())


def test_a_late_packet_does_not_delay_the_later_ones():
    now_s, sent = [10.0], []

    def sleep(time_s):
        now_s[0] += time_s

    def send(packet):
        sent.append(packet)
        sleep(0.05 * (packet == b"b"))

    times_s = list(pace(iter([b"a", b"b", b"c", b"d", b"e"]), send, 4, clock=lambda: now_s[0], sleep=sleep))
    assert sent == [b"a", b"b", b"c", b"d"]
    assert times_s == pytest.approx([10.04, 10.08, 10.13, 10.16])


@pytest.mark.parametrize(
    ("rate_hz", "hop_ms", "channels", "is_unicorn"),
    [
        (250.0, 200, ("C3", "Cz"), True),
        (160.0, 200, ("C3", "Cz"), True),
        (250.0, 4, ("C3", "Cz"), True),
        (250.0, 130, ("C3", "Cz"), True),
        (512.0, 200, ("C3", "Cz"), False),
        (256.5, 30, ("C1", "Cz"), False),
        (125.0, 200, ("my lead", "Cz"), False),
    ],
)
def test_each_decision_is_matched_with_the_packet_that_completes_it(rate_hz, hop_ms, channels, is_unicorn):
    windowing = replace(toy_spec(rate_hz).windowing, hop_ms=hop_ms, channels=channels)
    packets = Packets(driver_for(windowing))
    assert (packets.driver is Unicorn) == is_unicorn
    driver, windower = packets.driver(), Windower(windowing, packets.info, where="it")
    driver.start({})
    completed = {}
    for index, packet in enumerate(itertools.islice(packets, 1, 100)):
        counts = np.vstack([each.counts for each in driver.parse(packet, "")]).astype(np.int32)
        for end in windower.feed(counts):
            completed[round(end / packets.info.rate_hz, 4)] = index
    due = packets_due(windowing, packets.info.rate_hz, 2.6)
    assert len(due) == np.ceil(2600 / hop_ms)
    assert due.items() <= completed.items()


def test_decisions_that_are_late_or_never_come_are_missed():
    run = PacedRun([1, 50, 51, None, 60, 2, 70], [1, 1, 1, None, 1, 1, 1], 0, 1.0, None, [3.0, 1.0, 2.0])
    summary = summarise_paced(run, 50, has_broker=True)
    assert summary["deadlines"] == {"due": 7, "missed": 4, "never_came": 1, "most_in_a_row": 3}
    assert (summary["within_budget"], summary["to_subscriber"]["count"], summary["cold_start_s"]) == (
        False,
        6,
        2,
    )


def test_without_a_broker_only_the_publish_is_judged():
    summary = summarise_paced(PacedRun([99, 99], [1, 2], 0, 1.0, 50.0, [1.0]), 50, has_broker=False)
    assert (summary["to_subscriber"], summary["to_publish"]["max_ms"], summary["within_budget"]) == (
        None,
        2,
        True,
    )


def test_memory_is_the_peak_of_this_process(tmp_path):
    (tmp_path / "status").write_text("VmPeak:\t 900000 kB\nVmHWM:\t   50000 kB\nVmRSS:\t 40000 kB\n")
    assert peak_memory_mb(tmp_path / "status") == 51.2
    assert peak_memory_mb(tmp_path / "none") is None


def test_the_group_delay_agrees_with_scipy():
    windowing = read_model("generic-unicorn").spec.windowing
    for band in windowing.all_bands:
        for at_hz in np.linspace(band.low_hz, band.high_hz, 5)[1:-1]:
            samples = sum(
                signal.group_delay((it[:3], (1, *it[3:])), [at_hz], fs=windowing.rate_hz)[1][0]
                for it in np.array(band.sections) / 2**30
            )
            assert group_delay_s(band.sections, at_hz, windowing.rate_hz) == pytest.approx(
                samples / windowing.rate_hz
            )


def test_the_filters_delay_is_how_late_a_burst_leaves_the_real_filters():
    spec, info = toy_spec(), Unicorn().info
    time_s = np.arange(1000) / 250
    burst = 1e5 * np.exp(-(((time_s - 3.5) / 0.12) ** 2)) * np.sin(2 * np.pi * np.sqrt(8 * 30) * time_s)
    windower = Windower(spec.windowing, info, where="it")
    list(windower.feed(np.tile(burst[:, None], 8).astype(np.int32)))
    centre_s = np.average(time_s[-250:], weights=windower.window[0, 0, 0] ** 2)
    assert decoder_delay(spec, info)["filters_s"] == pytest.approx(centre_s - 3.5, abs=0.002)


@pytest.mark.parametrize("probability", [0.7, 0.75, 0.9, 0.999])
@pytest.mark.parametrize(
    "rule", [DecisionRule(), DecisionRule(0.68, 0.6, 1, 0.958), DecisionRule(0.6, 0.5, 2, 4.0)]
)
def test_the_rules_delay_is_that_of_the_real_rule(rule, probability):
    tracker = IntentTracker({"walk": [1]}, 0, rule)
    tracker.wants_to_start([1.0, 0.0], doubtful=False)
    starts = [tracker.wants_to_start([1 - probability, probability], doubtful=False) for _ in range(50)]
    assert windows_to_start(rule, probability) == 1 + starts.index("walk")


def test_the_delays_add_up_unless_the_rule_never_starts():
    spec, info = toy_spec(160.0), Unicorn().info
    delay = decoder_delay(spec, info)
    assert (delay["window_s"], delay["hop_s"], delay["rule_s"]) == (0.5, 0.1, 0.4)
    assert delay["resampling_s"] > 0
    assert delay["total_s"] == pytest.approx(1 + delay["filters_s"] + delay["resampling_s"], abs=1e-3)
    never = decoder_delay(replace(spec, rule=DecisionRule(start_above=1)), info)
    assert (never["rule_s"], never["total_s"]) == (None, None)
