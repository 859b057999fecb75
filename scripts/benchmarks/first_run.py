"""From a fresh clone with empty caches to the README's first replay.

`python scripts/benchmarks/first_run.py COMMIT` times an earlier commit too.

Each commit downloads its packages, so the times depend on the network. Only what is committed
is measured.
"""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tools import Row, seconds

ROOT = Path(__file__).resolve().parents[2]


def first_replay(commit: str) -> float:
    """The seconds that the commit's own README command takes, set-up included."""
    with TemporaryDirectory() as name:
        clone, caches = Path(name) / "clone", Path(name) / "caches"
        subprocess.run(["git", "clone", "--quiet", ROOT, clone], check=True)
        subprocess.run(["git", "checkout", "--quiet", commit], cwd=clone, check=True)
        (line, *_) = re.findall(r"scripts/run replay .*", (clone / "README.md").read_text())
        ours = ("LPPLMON_", "NUMBA_CACHE_DIR", "PYTHONPATH")
        environment = {key: value for key, value in os.environ.items() if not key.startswith(ours)}
        for cache in ("XDG_CACHE_HOME", "PIP_CACHE_DIR", "UV_CACHE_DIR", "LPPLMON_CACHE"):
            environment[cache] = str(caches / cache)

        def replay() -> None:
            command = shlex.split(line, comments=True)
            done = subprocess.run(command, cwd=clone, env=environment, capture_output=True)
            if done.returncode:
                sys.exit(done.stderr.decode())

        return seconds(replay)


def measure() -> list[Row]:
    work = "A fresh clone and empty caches, to the README's first replay"
    return [(work, f"{first_replay('HEAD'):.0f} s")]


if __name__ == "__main__":
    for commit in ("HEAD", *sys.argv[1:]):
        print(f"{commit}: {first_replay(commit):.0f} s")
