"""Optional installs, and the exact command that adds a missing one."""

import importlib.util
import json

from volistep_edge._errors import InputError


def require_extra(extra: str, purpose: str, *modules: str) -> None:
    """Refuse to go on unless the top-level `modules`, which `extra` brings, are installed."""
    if any(importlib.util.find_spec(module) is None for module in modules):
        them = "them" if "," in extra else "it"
        raise InputError(f"{purpose} needs {in_words(extra)}. Install {them} with: {install_command(extra)}")


def in_words(extra: str) -> str:
    """`extra` is as pip takes it: one name, or several with commas."""
    names = extra.split(",")
    return f"the {' and '.join(map(repr, names))} extra{'s' * (len(names) > 1)}"


def install_command(extra: str) -> str:
    """Name the place this copy came from, since a bare name could fetch a stranger's package."""
    from importlib.metadata import distribution

    origin = json.loads(distribution("volistep").read_text("direct_url.json") or "{}")
    if "url" not in origin:
        return f'pip install ".[{extra}]" (in a checkout of Volistep)'
    url = origin["url"]
    if "vcs_info" in origin:
        url = url.replace("file:///", "file://localhost/", 1)  # older pips want a host here
        url = f"{origin['vcs_info']['vcs']}+{url}@{origin['vcs_info']['commit_id']}"
    return f'pip install "volistep[{extra}] @ {url}"'


def installed_version(name: str) -> str | None:
    from importlib.metadata import PackageNotFoundError, version

    try:
        return version(name)
    except PackageNotFoundError:
        return None
