"""Set up the project's environment if needed, then run a command in it.

    python3 envs/run.py snakemake figures
    python3 envs/run.py pytest
    python3 envs/run.py jupyter lab

Uses only the standard library. The environment is ``.venv`` in the checkout. It is rebuilt when
the lock, the package's metadata or the checkout's path has changed.
"""

import ast
import fcntl
import hashlib
import os
import re
import shutil
import subprocess
import sys
import venv
from pathlib import Path
from urllib.parse import unquote, urlsplit

# The whole file must parse on Python 3.6, and nothing newer may run before this check.
if sys.version_info < (3, 11):  # noqa: UP036
    sys.exit(f"carriersync needs Python 3.11 or newer; this is {sys.version.split()[0]}")

ROOT = Path(__file__).resolve().parent.parent
LOCK = ROOT / "envs" / "requirements.lock"
VENV = ROOT / ".venv"
PYTHON = VENV / "bin" / "python"
STAMP = VENV / "built-from"


def wanted_stamp() -> str:
    """Digest everything that the environment depends on."""
    parts = [LOCK.read_bytes(), (ROOT / "pyproject.toml").read_bytes(), os.fsencode(ROOT)]
    return hashlib.sha256(b"\0".join(parts)).hexdigest()


def pip_settings() -> dict[str, list[str]]:
    """Return the settings under which ``pip install`` would run, from its files and variables."""
    command = [str(PYTHON), "-m", "pip", "config", "list"]
    listed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    settings = {}
    for section in ("global", "install", ":env:"):  # each overrules those before it
        for name, value in re.findall(rf"^{section}\.([\w-]+)=(.*)$", listed, re.MULTILINE):
            settings[name] = ast.literal_eval(value).split()
    return settings


def uv_variables(pip: dict[str, list[str]]) -> dict[str, str]:
    """Point uv, which ignores pip's configuration, at the same indexes. Its own variables win.

    An address can hold a password, so it is passed in the environment and not as an argument.
    """

    def usable(name: str) -> list[str]:
        # pip passes over a local folder that does not exist, where uv would stop.
        places = [(place, urlsplit(place)) for place in pip.get(name, [])]
        return [place for place, url in places if url.netloc or Path(unquote(url.path)).exists()]

    if {"UV_DEFAULT_INDEX", "UV_INDEX_URL"} & set(os.environ):
        return {}
    variables = {
        "UV_DEFAULT_INDEX": " ".join(usable("index-url")),
        "UV_INDEX": " ".join(usable("extra-index-url")),
        "UV_FIND_LINKS": ",".join(usable("find-links")),
        "UV_INSECURE_HOST": " ".join(pip.get("trusted-host", [])),
        "SSL_CERT_FILE": " ".join(pip.get("cert", [])),
        # Look in every index, as pip does. The lock's hashes keep out a package's namesake.
        "UV_INDEX_STRATEGY": "unsafe-first-match",
    }
    return {name: value for name, value in variables.items() if value and name not in os.environ}


def call(*arguments: object, variables: dict[str, str]) -> None:
    """Run a set-up step, keeping standard output free for the user's command."""
    command = [str(PYTHON), "-m", *map(str, arguments)]
    subprocess.run(command, check=True, stdout=sys.stderr, cwd=ROOT, env=os.environ | variables)


def build() -> None:
    """Create the environment: pip installs the locked uv, and uv installs the rest."""
    print(f"Setting up {VENV} (about a minute, once)", file=sys.stderr)
    venv.create(VENV, clear=True, symlinks=True, with_pip=True)
    uv_only = VENV / "uv-only.txt"
    uv_only.write_text("".join(re.findall(r"^uv==.*\n(?: +.*\n)*", LOCK.read_text(), re.MULTILINE)))
    call("pip", "install", "--quiet", "--disable-pip-version-check", "-r", uv_only, variables={})
    indexes = uv_variables(pip_settings())
    install = ("uv", "pip", "install", "--quiet", "--system-certs", "--python", PYTHON)
    # Without bytecode, Snakemake takes several seconds longer to start.
    call(
        *install,
        "--compile-bytecode",
        "--require-hashes",
        "-r",
        LOCK.relative_to(ROOT),
        variables=indexes,
    )
    call(*install, "--no-deps", "--no-build-isolation", "--editable", ".", variables=indexes)
    STAMP.write_text(wanted_stamp())


def ensure_environment() -> None:
    """Build the environment unless it is current. Concurrent callers wait for the first."""
    with (ROOT / ".venv.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (PYTHON.exists() and STAMP.exists() and STAMP.read_text() == wanted_stamp()):
            build()


def main(command: list[str]) -> None:
    """Replace this process with ``command``, run in the environment."""
    if not command or command[0] in ("-h", "--help"):
        print(__doc__)
        sys.exit(0 if command else 2)
    try:
        ensure_environment()
    except (subprocess.CalledProcessError, OSError) as error:
        sys.exit(f"Setting up {VENV} failed; running the command again retries.\n{error}")
    os.environ.pop("PYTHONHOME", None)
    os.environ["VIRTUAL_ENV"] = str(VENV)
    os.environ["PATH"] = f"{PYTHON.parent}{os.pathsep}{os.environ.get('PATH', os.defpath)}"
    # Otherwise a user's own kernel named python3 can win over the environment's.
    os.environ["JUPYTER_PATH"] = str(VENV / "share" / "jupyter")
    if shutil.which(command[0]) is None:
        sys.exit(f"No such command in the environment: {command[0]}")
    os.execvp(command[0], command)


if __name__ == "__main__":
    main(sys.argv[1:])
