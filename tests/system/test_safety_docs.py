"""The pages that make claims of safety, against the code and tests that back them."""

import re
from pathlib import Path

from tests.support.faults import FAULTS
from volistep_bridge._login import ROLES
from volistep_edge._control.gate import TRANSITIONS

ROOT = Path(__file__).parents[2]


def section(page, heading):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return text.split(f"## {heading}\n")[1].split("\n## ")[0]


def table(text):
    """What stands in backticks in each cell of each row."""
    rows = [line for line in text.splitlines() if line.startswith("|")][2:]
    return [[re.findall(r"`([^`]+)`", cell) for cell in row.split("|")[1:-1]] for row in rows]


def test_the_runtimes_diagram_is_the_gates_table():
    diagram = section("protocol.md", "The runtime's states")
    armed = set(re.findall(r"(\w+) -->", diagram.split("{")[1].split("}")[0]))
    drawn = {
        (state, event, target)
        for source, target, events in re.findall(r"(\w+) --> (\w+): (.+)", diagram)
        for state in (armed if source == "armed" else [source])
        for event in events.split(", ")
    }
    assert drawn == {
        (state.name.lower(), event.name.lower(), target.name.lower())
        for state, row in TRANSITIONS.items()
        for event, target in row.items()
    }


def test_every_fault_has_its_row():
    rows = table(section("hazards.md", "Faults in the middle of a walk"))
    assert [row[2] for row in rows] == [[name] for name in FAULTS]


def test_every_hazard_names_tests_that_exist():
    sources = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("tests/**/test_*.py"))
    existing = set(re.findall(r"^def (test_\w+)", sources, re.MULTILINE))
    named = re.findall(r"`(test_\w+)`", (ROOT / "docs" / "hazards.md").read_text(encoding="utf-8"))
    assert set(named) <= existing
    assert all(row[2] and set(row[2]) <= existing for row in table(section("hazards.md", "Other causes")))


def test_the_roles_are_as_documented():
    rows = table(section("security.md", "Roles"))
    documented = {role: (tuple(sends), tuple(hears)) for (role,), sends, hears, _ in rows}
    assert documented == {role: (rights.write, rights.read) for role, rights in ROLES.items()}
