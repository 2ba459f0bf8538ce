"""What the C costs on a Cortex-M, and that its examples compile."""

import re

import pytest

from tests.bridge.c.build import HERE, LIBRARY, SOURCES, STRICT, WARNINGS, run
from tests.support.mosquitto import find_program

MANUAL = LIBRARY.parents[1] / "docs" / "c-receiver.md"
FROM_THE_C_LIBRARY = {"memcpy", "memset", "strchr", "strcmp"}


def arm(tool):
    return find_program(f"arm-none-eabi-{tool}", "gcc-arm-none-eabi")


def deepest_stack_bytes(folder):
    """From GCC's call graph. Recursion would never return."""
    graph = "".join(path.read_text() for path in folder.glob("*.ci"))
    assert "dynamic" not in graph
    frames = {
        name: int(size) for name, size in re.findall(r'title: "([^"]+)" label: "[^"]*?(\d+) bytes', graph)
    }
    calls = re.findall(r'sourcename: "([^"]+)" targetname: "([^"]+)"', graph)

    def depth(name):
        return frames.get(name, 0) + max(
            (depth(callee) for caller, callee in calls if caller == name), default=0
        )

    return max(map(depth, frames))


def measure(cpu, folder):
    target = [f"-mcpu={cpu}", "-mthumb", "-Os"]
    run(arm("gcc"), *STRICT, *target, "-fcallgraph-info=su", "-c", *SOURCES, cwd=folder)
    objects = sorted(folder.glob("*.o"))
    needed = set(re.findall(r" U (\w+)", run(arm("nm"), *objects).stdout))
    assert {name for name in needed if not name.startswith(("volistep_", "__"))} <= FROM_THE_C_LIBRARY
    link = ["--specs=nano.specs", "-nostartfiles", "-Wl,--entry=volistep_poll"]
    run(arm("gcc"), *target, *link, *objects, "-o", folder / "all.elf")
    flash_bytes, data_bytes, zeroed_bytes = map(int, run(arm("size"), folder / "all.elf").stdout.split()[6:9])
    assert data_bytes == zeroed_bytes == 0
    structs = '#include "volistep.h"\nvolistep_receiver receiver;\nvolistep_line_reader reader;\n'
    assembly = run(arm("gcc"), *STRICT, *target, "-S", "-o-", "-xc", "-", input=structs).stdout
    sizes = dict(re.findall(r"\.size\s+(\w+), (\d+)", assembly))
    return [flash_bytes, int(sizes["receiver"]), int(sizes["reader"]), deepest_stack_bytes(folder)]


@pytest.mark.parametrize("cpu", ["cortex-m0plus", "cortex-m4"])
def test_it_costs_a_cortex_m_what_the_manual_says(cpu, tmp_path):
    measured = measure(cpu, tmp_path)
    row = re.search(rf"^\| `{cpu}` \|(.*)", MANUAL.read_text(encoding="utf-8"), re.MULTILINE)[1]
    stated = [int(cell.replace(",", "")) for cell in re.findall(r"[\d,]+", row)]
    assert measured == pytest.approx(stated, rel=0.1)  # compilers differ a little


@pytest.mark.parametrize("name", ["arduino_serial", "esp32_mqtt"])
def test_a_sketch_compiles_against_stand_in_headers(name):
    sketch = LIBRARY / "examples" / name / f"{name}.ino"
    assert "NOT RUN ON HARDWARE" in sketch.read_text()
    stand_ins = [f"-I{HERE / 'stand_ins'}", "-include", "Arduino.h"]
    run(
        find_program("clang++", "clang"),
        "-std=c++11",
        *WARNINGS,
        *stand_ins,
        "-fsyntax-only",
        "-xc++",
        sketch,
    )


def test_the_manuals_example_compiles_as_c_and_as_cpp_with_c_linkage(tmp_path):
    (example,) = re.findall(r"```c\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)
    board = '#include "board.h"\n'
    clang = find_program("clang", "clang")
    for language in (["-std=c99", "-xc"], ["-std=c++20", "-xc++"]):
        options = [*WARNINGS, "-Wno-unused-parameter", f"-I{HERE / 'stand_ins'}", *language]
        run(clang, *options, "-c", "-", "-o", tmp_path / "main.o", input=board + example)
        assert " U volistep_init\n" in run(find_program("nm", "binutils"), tmp_path / "main.o").stdout
