"""Fail if a built site refers to a page, anchor or file of its own that is not there."""

import sys
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit


class _Page(HTMLParser):
    def __init__(self, path: Path) -> None:
        super().__init__()
        self.anchors = {"", "top"}
        self.links: set[str] = set()
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.anchors.update(value for key, value in attrs if key == "id" and value)
        self.links.update(value for key, value in attrs if key in ("href", "src") and value)


def broken(site: Path) -> list[str]:
    """Each broken internal link of `site`, as "page: link"."""
    site = site.resolve()
    pages = {path: _Page(path) for path in sorted(site.rglob("*.html"))}
    found = [] if site / "index.html" in pages else ["index.html: missing"]
    for path, page in pages.items():
        for link in sorted(page.links):
            url = urlsplit(link)
            if url.scheme or url.netloc:
                continue
            base = site if url.path.startswith("/") else path.parent
            target = (base / unquote(url.path).lstrip("/")).resolve() if url.path else path
            anchored = target not in pages or unquote(url.fragment) in pages[target].anchors
            if not (target.is_relative_to(site) and target.exists() and anchored):
                found.append(f"{path.relative_to(site).as_posix()}: {link}")
    return found


if __name__ == "__main__":
    if problems := broken(Path(sys.argv[1])):
        sys.exit("\n".join(["Broken links:", *problems]))
    print(f"The site is {sys.argv[1]}/index.html, and its links hold.")
