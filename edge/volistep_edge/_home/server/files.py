"""The page's own files. They are read once, so no request names a path on the disk."""

from pathlib import Path

from tornado.web import HTTPError

from volistep_edge._home.server.guard import Guarded

_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
    ".webmanifest": "application/manifest+json",
}


def read_page_files() -> dict[str, tuple[str, bytes]]:
    folder = Path(__file__).parents[1] / "page"
    return {
        path.relative_to(folder).as_posix(): (_TYPES[path.suffix], path.read_bytes())
        for path in folder.rglob("*")
        if path.suffix in _TYPES
    }


class PageFile(Guarded):
    is_public = True

    def get(self, name: str) -> None:
        found = self.settings["page_files"].get(name or "index.html")
        if found is None:
            raise HTTPError(404)
        self.set_header("Content-Type", found[0])
        self.set_header("Cache-Control", "no-cache")
        self.write(found[1])
