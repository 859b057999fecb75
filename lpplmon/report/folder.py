"""Folder: writes pages whole, links them to each other, and touches no file that is not ours."""

import hashlib
import html
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from uuid import uuid4

from lpplmon.core.errors import InputError, RunError

INDEX = "index.html"

# base.html opens every page with this mark: the page's file, and its label in the menu.
_MARK = re.compile(
    r'<meta name="generator" content="lpplmon" data-file="([\w./-]+)" data-label="([^"]*)">'
)
_MARK_WITHIN = 2048
_MENU = re.compile(r'(?<=<nav class="menu">).*?(?=</nav>)', re.DOTALL)


def file_name(*names: str) -> str:
    """A name that is safe on any file system, and that no other names share."""
    words = re.findall(r"[a-z0-9]+", " ".join(names).lower())
    digest = hashlib.sha256(ascii(names).encode()).hexdigest()[:12]
    return f"{'-'.join(words)[:60]}-{digest}.html".lstrip("-")


def page_of(asset: str, strategy: str) -> str:
    """The path of an asset's page within the folder. It never changes, so links to it last."""
    return f"assets/{file_name(asset, strategy)}"


class Folder:
    def __init__(self, path: str | Path) -> None:
        self.path = Path(path).expanduser()

    def claim(self, pages: Iterable[str]) -> None:
        """Refuse, before anything is written, if a page would replace another's file."""
        for folder in (self.path, *self.path.parents):
            if os.path.isfile(folder):  # noqa: PTH113 (Path.is_file raises where it may not look)
                raise InputError(f"cannot write pages to {self.path}: {folder} is a file")
        for page in pages:
            if self._is_foreign(page):
                raise InputError(
                    f"{self.path / page} was not written by lpplmon and will not be replaced; "
                    "move it, or write somewhere else"
                )

    def write(self, name: str, content: str | bytes) -> Path:
        """A reader sees the old file or the new one, never a part."""
        path = self.path / name
        data = content.encode(errors="replace") if isinstance(content, str) else content
        draft = path.with_name(f".{uuid4().hex}.draft")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(data)
            draft.replace(path)
        except OSError as error:
            raise RunError(f"cannot write {path}: {error.strerror}") from None
        finally:
            with suppress(OSError):
                draft.unlink()
        return path

    def share(self, stem: str, suffix: str, content: bytes) -> str:
        """Keep one copy of a script or style sheet, named by its content so older pages last."""
        name = f"static/{stem}-{hashlib.sha256(content).hexdigest()[:12]}{suffix}"
        path = self.path / name
        if not path.is_file() or path.stat().st_size != len(content):
            self.write(name, content)
        return name

    def publish(self, name: str, label: str, page: str) -> Path:
        """Write a page of the menu. It is the landing page too, unless there is another."""
        labels = self._menu() | {name: label}
        written = [name] if INDEX in labels or self._is_foreign(INDEX) else [name, INDEX]
        for each in written:
            self.write(each, _with_menu(page, labels, name))
        for other in labels.keys() - written:
            before = (self.path / other).read_text("utf-8", "replace")
            if (after := _with_menu(before, labels, other)) != before:
                self.write(other, after)
        return self.path / name

    def was_made_from(self, page: str, inputs: str) -> bool:
        """Whether the page that is there carries this digest of its inputs."""
        return f'<meta name="inputs" content="{inputs}">' in self._head(page)

    def _is_foreign(self, page: str) -> bool:
        return os.path.lexists(self.path / page) and not _MARK.search(self._head(page))

    def _menu(self) -> dict[str, str]:
        """The labels of our pages here, by file. A copy under another name is not one of them."""
        marks = {
            path.name: _MARK.search(self._head(path.name)) for path in self.path.glob("*.html")
        }
        return {name: html.unescape(m[2]) for name, m in marks.items() if m and m[1] == name}

    def _head(self, page: str) -> str:
        path = self.path / page
        with suppress(OSError):
            if path.is_file():
                with path.open("rb") as file:
                    return file.read(_MARK_WITHIN).decode(errors="replace")
        return ""


def _with_menu(page: str, labels: dict[str, str], current: str) -> str:
    links = []
    for name in sorted(labels, key=lambda name: (name != INDEX, labels[name])):
        here = ' aria-current="page"' * (name == current)
        links.append(f'<a href="{name}"{here}>{html.escape(labels[name])}</a>')
    return _MENU.sub(lambda _: "".join(links), page, count=1)
