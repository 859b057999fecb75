"""Install lpplmon in .venv, with the extras and dependency groups named, unless that is done.

    python scripts/setup_venv.py [NAME...]

It installs with uv where uv can be had and can follow pip's settings, and otherwise with pip.
It needs only the standard library, and writes nothing to stdout.
"""

import fcntl
import hashlib
import os
import re
import shutil
import subprocess
import sys
from ast import literal_eval
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PYTHON = str(VENV / "bin" / "python")
LIBRARIES = "lib/*/site-packages"
CONSTRAINTS = "scripts/constraints.txt"
PIP_INSTALL = "install", "--no-compile", f"--constraint={CONSTRAINTS}"
SELDOM_RUN = "/site-packages/(.*/tests|pip|setuptools|plotly/graph_objs|pygments/lexers)/"

# uv reads none of pip's settings, so each is handed on in the variables that mean the same.
UV_VARIABLES = {
    "index-url": ["UV_INDEX_URL"],
    "extra-index-url": ["UV_EXTRA_INDEX_URL"],
    "find-links": ["UV_FIND_LINKS"],
    "trusted-host": ["UV_INSECURE_HOST"],
    "constraint": ["UV_CONSTRAINT"],
    "cert": ["SSL_CERT_FILE"],
    "proxy": ["HTTP_PROXY", "HTTPS_PROXY"],
}
# These change neither what is installed nor where it comes from.
IMMATERIAL = re.compile(
    r"(no-)?cache-dir|(default-)?timeout|retries|disable-pip-version-check|break-system-packages"
    r"|root-user-action|require-virtualenv|progress-bar|no-color|no-input|quiet|verbose|no-warn-.*"
)


def tell(message: str) -> None:
    print(f"lpplmon set-up: {message}", file=sys.stderr, flush=True)


def succeeds(*command: str, **variables: str) -> bool:
    """Run a command, with its progress shown on stderr."""
    done = subprocess.run(
        command, cwd=ROOT, env=os.environ | variables, stdin=subprocess.DEVNULL, stdout=sys.stderr
    )
    return done.returncode == 0


def pip(*arguments: str) -> list[str]:
    """A command for .venv's own pip, or until it has one, for this Python's."""
    if (VENV / "bin" / "pip").exists():
        return [PYTHON, "-m", "pip", *arguments]
    return [sys.executable, "-m", "pip", "--python", PYTHON, *arguments]


def uv_variables(listing: str) -> dict[str, str] | None:
    """What `pip config list` prints, as uv's variables. None if uv cannot follow a setting."""
    # pip takes the best version from any of its indexes, where uv would stop at the first.
    variables = {"UV_INDEX_STRATEGY": "unsafe-best-match"}
    for section in ("global", "install", ":env:"):  # each overrides the one before
        for key, text in re.findall(rf"^{section}\.([\w-]+)=(.*)$", listing, re.MULTILINE):
            if key in UV_VARIABLES:
                value = literal_eval(text)
                value = ",".join(value.split()) if key == "find-links" else value
                variables |= dict.fromkeys(UV_VARIABLES[key], " ".join(value.split()))
            elif not IMMATERIAL.fullmatch(key):
                return None
    return variables


def find_uv() -> str | None:
    own = VENV / "bin" / "uv"
    if not own.exists() and not shutil.which("uv"):
        tell("fetching the installer uv")
        succeeds(*pip(*PIP_INSTALL, "-qq", "--only-binary=uv", "--retries=1", "uv"))
    return str(own) if own.exists() else shutil.which("uv")


def install(what: str, arguments: list[str]) -> bool:
    listing = subprocess.run(pip("config", "list"), capture_output=True, text=True)
    variables = None if listing.returncode else uv_variables(listing.stdout)
    if variables is not None and (uv := find_uv()):
        tell(f"installing {what} with uv")
        # On the command line, a constraint would replace the user's instead of adding to them.
        variables["UV_CONSTRAINT"] = f"{CONSTRAINTS} {variables.get('UV_CONSTRAINT', '')}".strip()
        if succeeds(uv, "pip", "install", "--python", PYTHON, *arguments, **variables):
            return True
    tell(f"installing {what} with pip, which takes a minute or two")
    return succeeds(*pip(*PIP_INSTALL, *arguments))


def requirements(name: str) -> list[str]:
    """The installer's arguments for lpplmon itself ("core"), an extra or a dependency group."""
    import tomllib

    if name == "core":
        return ["--editable", ".", "pip"]
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    known = project["project"]["optional-dependencies"] | project["dependency-groups"]
    if name not in known:
        sys.exit(f"There is no {name!r}; choose from {', '.join(known)}.")
    found = []
    for entry in known[name]:
        if isinstance(entry, dict):
            found += requirements(entry["include-group"])
        elif extras := re.fullmatch(r"lpplmon\[(.*)]", entry):
            found += [each for extra in extras[1].split(",") for each in requirements(extra)]
        else:
            found.append(entry)
    return found


def compile_modules(folders: list[Path]) -> None:
    """Python keeps each module as it first compiles it, unless it has been told not to."""
    if sys.dont_write_bytecode and folders:
        tell("compiling the Python modules")
        succeeds(PYTHON, "-m", "compileall", "-qq", "-j0", "-x", SELDOM_RUN, *map(str, folders))


def main(names: list[str]) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("lpplmon needs Python 3.11 or later; name one in the PYTHON variable.")
    recipe = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", CONSTRAINTS))
    # The path is in the stamp because a moved checkout must be installed again.
    stamp = hashlib.sha256(recipe + bytes(ROOT)).hexdigest()
    stamps = {name: VENV / f"{name}.stamp" for name in ("core", *names)}

    def missing() -> list[str]:
        return [n for n, path in stamps.items() if not path.exists() or path.read_text() != stamp]

    if not missing():
        return
    VENV.mkdir(exist_ok=True)
    with (VENV / "setup.lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            tell("waiting for another set-up to finish")
            fcntl.flock(lock, fcntl.LOCK_EX)
        if not (due := missing()):
            return
        arguments = [argument for name in due for argument in requirements(name)]
        before = {*VENV.glob(f"{LIBRARIES}/*")}
        if not (VENV / "bin" / "pip").exists():
            tell("making .venv, which is done once")
            quick = ["--without-pip"] if find_spec("pip") else []
            if not succeeds(sys.executable, "-m", "venv", *quick, str(VENV)):
                sys.exit("Set-up failed: Python could not make a virtual environment.")
        if not install(f"the packages ({', '.join(due)})", arguments):
            sys.exit("Set-up failed: the packages could not be installed. The cause is above.")
        everything = [ROOT / "lpplmon", *VENV.glob(LIBRARIES)]
        compile_modules(everything if "core" in due else [*{*VENV.glob(f"{LIBRARIES}/*")} - before])
        for path in stamps.values():
            path.write_text(stamp)
        tell("done")


if __name__ == "__main__":
    main(sys.argv[1:])
