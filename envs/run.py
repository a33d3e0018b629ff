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
import sysconfig
import tempfile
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
SOURCES = {"index-url", "extra-index-url", "no-index", "find-links", "trusted-host", "cert"}
SOURCES |= {"client-cert", "proxy", "keyring-provider", "timeout", "default-timeout", "retries"}
SOURCES |= {"cache-dir", "no-cache-dir", "constraint"}


def wanted_stamp() -> str:
    """Digest everything that the environment depends on."""
    parts = [LOCK.read_bytes(), (ROOT / "pyproject.toml").read_bytes(), os.fsencode(ROOT)]
    return hashlib.sha256(b"\0".join(parts)).hexdigest()


def pip_settings() -> dict[str, list[str]]:
    """Return the settings under which ``pip install`` would run, from its files and variables."""
    command = [str(PYTHON), "-E", "-m", "pip", "config", "list"]
    # Where `user` is set, pip would list the user's own file alone.
    listed = subprocess.check_output(command, env=os.environ | {"PIP_USER": "0"}, text=True)
    settings = {}
    for section in ("global", "install", ":env:"):  # each overrules those before it
        for name, value in re.findall(rf"^{section}\.([\w-]+)=(.*)$", listed, re.MULTILINE):
            settings[name] = ast.literal_eval(value).split()
    return settings


def pip_variables(pip: dict[str, list[str]]) -> dict[str, str]:
    """Keep pip's settings on which packages may come from where, and none on how they go in."""
    # Each retry of an index that is down would be waited for again with every package.
    kept = {"retries": ["1"]} | {name: pip[name] for name in pip.keys() & SOURCES}
    variables = {f"PIP_{name.upper().replace('-', '_')}": " ".join(kept[name]) for name in kept}
    return variables | {"PIP_CONFIG_FILE": os.devnull, "PIP_DISABLE_PIP_VERSION_CHECK": "1"}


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


def install(tool: list[str], *arguments: object, variables: dict[str, str]) -> None:
    """Run an installer, and show what it says only if it fails. It ignores PYTHONPATH."""
    command = [str(PYTHON), "-E", "-m", *tool, "--quiet", *map(str, arguments)]
    others = {k: v for k, v in os.environ.items() if not k.startswith(("PIP_", "PYTHON"))}
    environment = others | variables
    subprocess.run(command, check=True, cwd=ROOT, env=environment, capture_output=True, text=True)


def install_project(tool: list[str], variables: dict[str, str]) -> None:
    """Install the locked packages, and then the checkout itself."""
    install(tool, "--require-hashes", "-r", LOCK.relative_to(ROOT), variables=variables)
    install(tool, "--no-deps", "--no-build-isolation", "--editable", ".", variables=variables)


def install_with_uv(settings: dict[str, list[str]]) -> bool:
    """Try uv, which is several times quicker than pip but stricter about indexes."""
    if "".join(settings.get("no-index", ["no"])).lower() in ("1", "true", "yes", "on"):
        return False
    uv_only = VENV / "uv-only.txt"
    uv_only.write_text("".join(re.findall(r"^uv==.*\n(?: +.*\n)*", LOCK.read_text(), re.MULTILINE)))
    # Without bytecode, Snakemake takes several seconds longer to start.
    uv = ["uv", "pip", "install", "--system-certs", "--compile-bytecode", "--python", str(PYTHON)]
    try:
        install(["pip", "install"], "-r", uv_only, variables=pip_variables(settings))
        install_project(uv, uv_variables(settings))
    except subprocess.CalledProcessError:
        return False
    return True


def build() -> None:
    """Create the environment, with uv or else with pip."""
    print(f"Setting up {VENV} (about a minute, once)", file=sys.stderr)
    venv.create(VENV, clear=True, symlinks=True, with_pip=True)
    settings = pip_settings()
    if not install_with_uv(settings):
        print("Installing with pip, which takes a few minutes more", file=sys.stderr)
        install_project(["pip", "install"], pip_variables(settings))
    STAMP.write_text(wanted_stamp())


def cache_variables() -> dict[str, str]:
    """Give the tools folders in the checkout, if those in the home folder cannot be written."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path(os.path.expanduser("~"), ".cache"))  # noqa: PTH111
    try:
        cache.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache).close()
    except OSError:
        names = ["MPLCONFIGDIR", "IPYTHONDIR", "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR"]
        own = {name: str(ROOT / ".cache" / name) for name in names if name not in os.environ}
        return own | {"XDG_CACHE_HOME": str(ROOT / ".cache")}
    return {}


def python_path(users: str) -> str:
    """Put the environment's own packages ahead of those on a user's PYTHONPATH."""
    packages = sysconfig.get_path("purelib", "venv", {"base": str(VENV)})
    return os.pathsep.join([str(ROOT / "lib"), str(ROOT / "workflow"), packages, users])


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
    os.environ.pop("PYTHONHOME", None)
    os.environ.update(cache_variables())
    try:
        ensure_environment()
    except (subprocess.CalledProcessError, OSError) as error:
        cause = getattr(error, "stderr", None) or error
        sys.exit(f"{cause}\nSetting up {VENV} failed, as above. The same command tries again.")
    if os.environ.get("PYTHONPATH"):
        os.environ["PYTHONPATH"] = python_path(os.environ["PYTHONPATH"])
    os.environ["VIRTUAL_ENV"] = str(VENV)
    os.environ["PATH"] = f"{PYTHON.parent}{os.pathsep}{os.environ.get('PATH', os.defpath)}"
    # Otherwise a user's own kernel named python3 can win over the environment's.
    os.environ["JUPYTER_PATH"] = str(VENV / "share" / "jupyter")
    if shutil.which(command[0]) is None:
        sys.exit(f"No such command in the environment: {command[0]}")
    os.execvp(command[0], command)


if __name__ == "__main__":
    main(sys.argv[1:])
