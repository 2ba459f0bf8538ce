import pytest

from volistep_edge._board import Condition, ask_program, read_board, read_condition

PI = {
    "proc/device-tree/model": "Raspberry Pi 4 Model B Rev 1.4\0",
    "proc/cpuinfo": "processor\t: 0\nmodel name\t: ARMv7 Processor rev 3 (v7l)\n",
    "proc/meminfo": "MemTotal:        3885396 kB\nMemFree:  100 kB\n",
    "sys/devices/system/cpu/cpu0/cpufreq/scaling_governor": "ondemand\n",
    "sys/devices/system/cpu/cpu0/cpufreq/scaling_cur_freq": "600000\n",
    "sys/devices/system/cpu/cpu1/cpufreq/scaling_governor": "ondemand\n",
    "sys/devices/system/cpu/cpu1/cpufreq/scaling_cur_freq": "1500000\n",
    "sys/class/thermal/thermal_zone0/type": "cpu-thermal\n",
    "sys/class/thermal/thermal_zone0/temp": "47433\n",
    "sys/class/thermal/thermal_zone1/type": "battery\n",
    "sys/class/thermal/thermal_zone1/temp": "90000\n",
    "sys/class/hwmon/hwmon1/name": "rpi_volt\n",
    "sys/class/hwmon/hwmon1/in0_lcrit_alarm": "0\n",
}


def tree(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return root


def test_a_pi_is_named_by_its_device_tree(tmp_path):
    board = read_board(tree(tmp_path, PI))
    assert (board.name, board.memory_mb) == ("Raspberry Pi 4 Model B Rev 1.4", 3979)
    assert board.is_raspberry_pi


def test_a_pc_is_named_by_its_processor(tmp_path):
    board = read_board(tree(tmp_path, {"proc/cpuinfo": "model\t: 85\nmodel name\t: Some CPU @ 2GHz\n"}))
    assert (board.name, board.memory_mb, board.is_raspberry_pi) == ("Some CPU @ 2GHz", None, False)


@pytest.mark.parametrize(
    ("answer", "now", "since_boot"),
    [
        ("throttled=0x0\n", (), ()),
        ("throttled=0x50005\n", ("undervoltage", "throttled"), ("undervoltage", "throttled")),
        ("throttled=0xa0008\n", ("soft temperature limit",), ("frequency capped", "soft temperature limit")),
        ("Can't open device file: /dev/vcio\n", None, None),
    ],
)
def test_the_condition_of_a_pi(tmp_path, answer, now, since_boot):
    condition = read_condition(tree(tmp_path, PI), lambda *_: answer)
    assert condition == Condition("ondemand", 1500, 47.4, now, since_boot)


def test_an_undervoltage_is_seen_without_the_firmware(tmp_path):
    root = tree(tmp_path, PI | {"sys/class/hwmon/hwmon1/in0_lcrit_alarm": "1\n"})
    assert read_condition(root, lambda *_: "").throttling == ("undervoltage",)


def test_what_is_missing_or_garbled_is_unknown(tmp_path):
    root = tree(
        tmp_path,
        {
            "sys/class/thermal/thermal_zone0/type": "cpu-thermal",
            "sys/class/thermal/thermal_zone0/temp": "",
            "sys/devices/system/cpu/cpu0/cpufreq/scaling_cur_freq": "<unknown>",
        },
    )
    assert read_condition(root, lambda *_: "") == Condition(None, None, None, None, None)


def test_the_firmware_is_asked_through_vcgencmd_if_there_is_one(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert ask_program("no-such-program") == ""
    (tmp_path / "vcgencmd").write_text('#!/bin/sh\n[ "$1" = get_throttled ] && echo throttled=0x2\n')
    (tmp_path / "vcgencmd").chmod(0o755)
    assert read_condition(tmp_path).throttling == ("frequency capped",)
