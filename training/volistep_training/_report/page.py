"""The page that every report shares. It is built as a tree, so any string put into it stays text."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from importlib.resources import files
from xml.etree.ElementTree import Element, tostring

from volistep_edge._printable import printable
from volistep_training._export.destination import write_atomically

Content = Element | str

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Section:
    title: str
    parts: Sequence[Element]


def tag(name: str, /, *children: Content, **attributes: str) -> Element:
    """An attribute's trailing underscore is dropped, as in `class_`, and any other becomes a hyphen."""
    element = Element(name, {key.rstrip("_").replace("_", "-"): value for key, value in attributes.items()})
    for child in children:
        if not isinstance(child, str):
            element.append(child)
        elif len(element):
            element[-1].tail = (element[-1].tail or "") + printable(child)
        else:
            element.text = (element.text or "") + printable(child)
    return element


def table(headings: Sequence[str], rows: Iterable[Sequence[Content]], caption: str = "") -> Element:
    """Each row begins with its name. A cell is text, or a whole `td`."""
    lines = [
        tag(
            "tr",
            tag("th", name, scope="row"),
            *(tag("td", cell) if isinstance(cell, str) else cell for cell in cells),
        )
        for name, *cells in rows
    ]
    head = [tag("thead", tag("tr", *(tag("th", text, scope="col") for text in headings)))] if headings else []
    grid = tag("table", *([tag("caption", caption)] if caption else []), *head, tag("tbody", *lines))
    return tag("div", grid, class_="scroll", tabindex="0")


def notice(*children: Content, tone: str = "") -> Element:
    """`tone` is `good`, `bad`, or empty for a caution."""
    return tag("p", *children, class_=f"notice {tone}".strip())


def write_page(path: str, title: str, summary: str, sections: Iterable[Section | None]) -> None:
    """A section that is None had nothing to show."""
    shown = {f"section-{number}": each for number, each in enumerate(filter(None, sections), start=1)}
    style = Element("style")
    style.text = files(__package__).joinpath("style.css").read_text(encoding="utf-8")
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        style,
    )
    links = [tag("a", section.title, href=f"#{anchor}") for anchor, section in shown.items()]
    parts = [tag("section", tag("h2", each.title), *each.parts, id=anchor) for anchor, each in shown.items()]
    body = tag(
        "body",
        tag("header", tag("h1", title), tag("p", summary), tag("nav", *links)),
        tag("main", *parts),
        tag("footer", f"Volistep {version('volistep')}. Research software, not a medical device."),
    )
    html = tostring(tag("html", head, body, lang="en"), encoding="unicode", method="html")
    write_atomically(path, f"<!doctype html>\n{html}\n".encode())
    _log.info("Wrote %s.", printable(path))
