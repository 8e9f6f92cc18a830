"""Sets qifvar up in .venv, then runs it or tests it. It needs nothing but Python 3.11 or later.

python3 installer/start.py             the demo
python3 installer/start.py ARGUMENTS   qifvar ARGUMENTS
python3 installer/start.py test [...]  ruff, mypy, import-linter and pytest; more arguments go to pytest
"""

import hashlib
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
PINS = ROOT / "installer" / "constraints.txt"

# Debian's names: Mesa, what gmsh and Open3D link to, and Qt's xcb platform.
RUN_PACKAGES = (
    "libgl1", "libglx-mesa0", "libgl1-mesa-dri", "libegl1", "libopengl0", "libglu1-mesa", "libgomp1", "libusb-1.0-0",
    "libxcursor1", "libxft2", "libxinerama1", "libxrender1", "libxfixes3", "libsm6", "libice6", "libglib2.0-0",
    "libdbus-1-3", "libfontconfig1", "fonts-dejavu-core", "libx11-xcb1", "libxkbcommon-x11-0", "libxcb-cursor0",
    "libxcb-icccm4", "libxcb-image0", "libxcb-keysyms1", "libxcb-randr0", "libxcb-render-util0", "libxcb-shape0",
    "libxcb-xinerama0", "libxcb-xkb1",
)  # fmt: skip
TEST_PACKAGES = ("xvfb", "xauth", "calculix-ccx")


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def call(*command: str | Path) -> bool:
    """Set-up writes to standard error, which leaves standard output to qifvar's own results."""
    return subprocess.call([str(word) for word in command], stdout=sys.stderr) == 0


def missing_packages(wanted: tuple[str, ...]) -> list[str]:
    """A package that has been renamed, such as libglib2.0-0t64, still provides its old name."""
    listing = ["dpkg-query", "--show", "--showformat=${db:Status-Status} ${Package} ${Provides}\n"]
    lines = subprocess.run(listing, capture_output=True, text=True, check=False).stdout.splitlines()
    present = {word for line in lines if line.startswith("installed ") for word in line.replace(",", " ").split()}
    return [name for name in wanted if name not in present]


def may_administer() -> list[str] | None:
    """What to put before a command that needs root, if that works without asking for a password."""
    if os.geteuid() == 0:
        return []
    if shutil.which("sudo") and not subprocess.run(["sudo", "-n", "true"], capture_output=True, check=False).returncode:
        return ["sudo", "-n"]
    return None


def install_packages(wanted: tuple[str, ...]) -> None:
    if sys.platform != "linux":
        return
    if not shutil.which("dpkg-query") or not shutil.which("apt-get"):
        say(f"This is no Debian system. If a library is missing, install your own names for: {' '.join(wanted)}")
        return
    if missing := missing_packages(wanted):
        install = ["apt-get", "install", "-y", "--no-install-recommends", *missing]
        if (prefix := may_administer()) is not None:
            say(f"Installing system packages: {' '.join(missing)}")
            call(*prefix, "apt-get", "update", "-q")
            if call(*prefix, "env", "DEBIAN_FRONTEND=noninteractive", *install):
                return
        say("System packages are missing. Install them with:")
        say(f"    sudo apt-get update && sudo {shlex.join(install)}")


def install_python_packages(testing: bool) -> None:
    """Only when the pins, the project's needs or its place have changed."""
    inputs = PINS.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + str(ROOT).encode()
    digest, stamp = hashlib.sha256(inputs).hexdigest(), ENVIRONMENT / "qifvar-installed"
    if PYTHON.exists() and stamp.exists() and stamp.read_text() in (f"{digest} True", f"{digest} {testing}"):
        return
    if not PYTHON.exists() or subprocess.call([PYTHON, "-c", "import pip"], stderr=subprocess.DEVNULL):
        if subprocess.call([sys.executable, "-c", "import ensurepip"], stderr=subprocess.DEVNULL):
            install_packages(("python3-venv",))
        if not call(sys.executable, "-m", "venv", ENVIRONMENT):
            sys.exit(f"{ENVIRONMENT} could not be made. Mend the cause above, and start again.")
    say(f"Installing qifvar and its libraries in {ENVIRONMENT}. The first time, this takes a few minutes.")
    project = f"{ROOT}[test]" if testing else ROOT
    # A URI, since pip splits a path that has spaces when it hands the pins to the build step.
    if not call(PYTHON, "-m", "pip", "install", "--quiet", "--constraint", PINS.as_uri(), "--editable", project):
        sys.exit("The libraries could not be installed. Check the network and the disk's space, and start again.")
    stamp.write_text(f"{digest} {testing}")


def test(arguments: list[str]) -> int:
    # Always a display of its own: the tests click, and Qt's offscreen platform draws no OpenGL.
    display = (
        ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1440x900x24"] if shutil.which("xvfb-run") else []
    )
    tools = PYTHON.parent
    checks: list[list[str | Path]] = [
        [tools / "ruff", "check", "."],
        [tools / "ruff", "format", "--check", "."],
        [tools / "mypy"],
        [tools / "lint-imports"],
        [PYTHON, "-m", "compileall", "-q", "qifvar_gui"],  # or each child process of the tests compiles it anew
        [*display, PYTHON, "-m", "pytest", *(arguments or ["--numprocesses=2", "--dist=loadfile"])],
    ]
    return int(any([subprocess.call(check, cwd=ROOT) for check in checks]))  # noqa: C419, as all are to run


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("qifvar needs Python 3.11 or later.")
    testing = arguments[:1] == ["test"]
    install_packages(RUN_PACKAGES + (TEST_PACKAGES if testing else ()))
    install_python_packages(testing)
    if testing:
        return test(arguments[1:])
    command = [str(PYTHON), "-P", "-m", "qifvar_gui", *(arguments or ["demo"])]
    if os.name == "posix":
        os.execv(PYTHON, command)
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
