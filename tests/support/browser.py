"""Debian's Chromium under Playwright, and the checks that every screen must pass."""

import contextlib
import os
from importlib.resources import files
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

from tests.support.mosquitto import PATIENCE_S, find_program

SIZES = {"phone": (390, 760), "tablet": (1080, 810), "laptop": (1366, 680)}
SMALLEST_TARGET_PX = 44

_FLAGS = (
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync", "--no-proxy-server", "--mute-audio"),
)
_AXE = """axe.run({resultTypes: ["violations"]})
  .then(({violations}) => violations.map((found) => [found.id, found.nodes.map((node) => node.html)]))"""
_SMALL_TARGETS = """(least) => [...document.querySelectorAll("a, button, input, select, textarea, summary")]
  .map((control) => control.type === "checkbox" ? control.closest("label") : control)
  .filter((control) => control.checkVisibility())
  .filter((control) => Math.min(control.offsetWidth, control.offsetHeight) < least)
  .map((control) => control.outerHTML)"""

expect.set_options(timeout=PATIENCE_S * 1000)


@contextlib.contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=find_program("chromium", "chromium"), args=_FLAGS
        )
        with contextlib.closing(browser):
            yield browser


class Tab:
    """One page. Closing it fails the test if a script threw, broke the policy, or asked another host."""

    def __init__(self, browser, url):
        width, height = SIZES["tablet"]
        self._context = browser.new_context(viewport={"width": width, "height": height})
        self.page = page = self._context.new_page()
        self._problems = []
        own = (url.partition("#")[0], "blob:")
        page.on("pageerror", lambda error: self._problems.append(error.stack))
        page.on("console", lambda line: "Content Security" in line.text and self._problems.append(line.text))
        page.on("request", lambda asked: asked.url.startswith(own) or self._problems.append(asked.url))
        page.goto(url)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._context.close()
        assert not self._problems

    def control(self, name):
        by_role = self.page.get_by_role
        return (
            by_role("button", name=name)
            .or_(by_role("link", name=name))
            .or_(self.page.locator("summary", has_text=name))
            .first
        )

    def tap(self, name):
        self.control(name).click()

    def key_to(self, target):
        """Reach a control by the Tab key alone."""
        expect(target).to_be_visible()
        for _ in range(40):
            if target.evaluate("(element) => element === document.activeElement"):
                return
            self.page.keyboard.press("Tab")
        raise AssertionError(f"Tab does not reach {target}")

    def press(self, name):
        self.key_to(self.control(name))
        self.page.keyboard.press("Enter")

    def see(self, text, timeout_s=PATIENCE_S):
        expect(self.page.get_by_text(text).filter(visible=True).first).to_be_visible(timeout=timeout_s * 1000)

    def audit(self, name, text):
        """Wait for `text`, and check its screen. VOLISTEP_SCREENSHOTS may name a folder for its pictures."""
        self.see(text)
        page = self.page
        if not page.evaluate("'axe' in window"):
            page.evaluate((files("axe_playwright_python") / "axe.min.js").read_text())
        assert page.evaluate(_AXE) == []
        folder = os.environ.get("VOLISTEP_SCREENSHOTS")
        for size in ("phone", *["laptop"] * bool(folder), "tablet"):
            page.set_viewport_size(dict(zip(("width", "height"), SIZES[size], strict=True)))
            if folder:
                page.screenshot(path=Path(folder) / f"{name}-{size}.png")
            assert page.evaluate(_SMALL_TARGETS, SMALLEST_TARGET_PX) == []
            assert page.locator("main").evaluate("(main) => main.scrollWidth <= main.clientWidth")
            expect(page.locator("#stop")).to_be_in_viewport(ratio=1)
