"""What is public stays public in every later release, so nothing may become public by accident."""

import importlib
import pkgutil
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PUBLIC = {
    "volistep_bridge": ["Broker", "BrokerError", "Receiver", "SettingError"],
    "volistep_models": ["ModelError"],
    "volistep_edge": ["BleLink", "Driver", "InputError", "Packet", "SerialLink", "StreamInfo"],
    "volistep_training": ["CSP", "RCSP"],
}


@pytest.mark.parametrize("name", PUBLIC)
def test_only_the_declared_names_are_public(name):
    package = importlib.import_module(name)
    assert sorted(getattr(package, "__all__", [])) == PUBLIC[name]
    assert all(callable(getattr(package, public)) for public in PUBLIC[name])
    assert [module.name for module in pkgutil.iter_modules(package.__path__) if module.name[0] != "_"] == []


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name
)
def test_links_in_the_manual_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]
