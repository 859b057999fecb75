"""Build .venv with every extra and the named dependency groups, unless it is up to date.

Needs only the standard library, and writes nothing to stdout.
"""

import fcntl
import hashlib
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
CONSTRAINTS = "scripts/constraints.txt"
PIP = [str(VENV / "bin" / "python"), "-m", "pip", "install", "--quiet"]


def run(*command: str) -> None:
    done = subprocess.run(
        command, cwd=ROOT, stdin=subprocess.DEVNULL, capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(f"{done.stdout}{done.stderr}Set-up failed at: {' '.join(command)}")


def main(groups: list[str]) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("lpplmon needs Python 3.11 or later; name one in the PYTHON variable.")
    recipe = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", CONSTRAINTS))
    # The path is in the stamp because a moved checkout must be installed again.
    stamp = hashlib.sha256(recipe + bytes(ROOT)).hexdigest()
    VENV.mkdir(exist_ok=True)
    with (VENV / "setup.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        stamps = [VENV / f"{name}.stamp" for name in ("core", *groups)]
        if all(path.exists() and path.read_text() == stamp for path in stamps):
            return
        print("Setting up .venv; this takes a minute or two, once.", file=sys.stderr)
        if not (VENV / "bin" / "pip").exists():
            run(sys.executable, "-m", "venv", str(VENV))
        run(*PIP, "pip>=25.1")  # the first to install dependency groups
        wanted = [f"--group={group}" for group in groups]
        run(*PIP, f"--constraint={CONSTRAINTS}", "--editable", ".[all]", *wanted)
        run(PIP[0], "-m", "compileall", "-q", "lpplmon")  # pip skips this for an editable install
        for path in stamps:
            path.write_text(stamp)


if __name__ == "__main__":
    main(sys.argv[1:])
