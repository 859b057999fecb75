"""Runs every example in the manual, page by page, in an empty folder.

Every `sh` block is run, and a page's `python` blocks share one namespace. A block whose
first line is a comment that holds only a file name is saved as that file.
"""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
FILE_NAME = re.compile(r"# ([\w./-]+\.\w+)\n")
PRELUDE = """\
import gc as _gc, pathlib as _pathlib, subprocess as _subprocess
_gc.set_threshold(50_000)
def _lpplmon(arguments):
    from lpplmon.cli.app import main
    try:
        main(arguments)
    except SystemExit as stop:
        assert not stop.code, arguments
"""
PLAIN_COMMAND = re.compile(r"lpplmon [^|&;<>$*\\#]*(#.*)?")


def shell_calls(block):
    """A block of plain commands runs in the page's own process, which spares their start-up."""
    commands = block.replace(" && ", "\n").splitlines()
    if all(map(PLAIN_COMMAND.fullmatch, commands)):
        return [f"_lpplmon({shlex.split(each, comments=True)[1:]!r})" for each in commands]
    return [f"_subprocess.run(['bash', '-ec', {block!r}], check=True)"]


def script_of(page):
    """One Python program that does what the page shows, in its order."""
    lines = [PRELUDE]
    for language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language != "sh" and (named := FILE_NAME.match(text)):
            lines += [
                f"_file = _pathlib.Path({named[1]!r})",
                "_file.parent.mkdir(exist_ok=True)",
                f"_file.write_text({text[named.end() :]!r}, encoding='utf-8')",
            ]
        elif language == "sh":
            lines += shell_calls(text)
        elif language == "python":
            lines.append(text)
    return "\n".join(lines) if len(lines) > 1 else None


@pytest.mark.parametrize("page", [p for p in PAGES if script_of(p)], ids=lambda page: page.name)
def test_examples_run(page, tmp_path):
    run = tmp_path / "scripts" / "run"
    run.parent.mkdir()
    run.write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -P -m lpplmon "$@"\n')
    run.chmod(0o755)
    (run.parent / "lpplmon").symlink_to(run)
    (tmp_path / "page.py").write_text(script_of(page), encoding="utf-8")
    path = os.pathsep.join([str(run.parent), str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        [sys.executable, "page.py"],
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
