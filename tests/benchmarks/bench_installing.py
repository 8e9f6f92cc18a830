"""The wheel, pip from git, and the bundle: each must run the demo from outside the checkout. It needs a display."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from helpers.data import ROOT
from measuring import table, timed

WHERE = "import qifvar_gui, qifvar_gui.study.examples as e; print(e.resources() / 'icons' / 'qifvar.svg')"


def run(*command, **options):
    done = subprocess.run(
        [str(own) for own in command], capture_output=True, text=True, cwd=folder, check=False, **options
    )
    assert not done.returncode, done.stderr[-2000:]
    return done.stdout


def installed(name, source):
    """The libraries are those of this environment; qifvar itself is not."""
    run(sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", folder / name, source)
    environment = {key: own for key, own in os.environ.items() if key != "DISPLAY"} | {"PYTHONPATH": str(folder / name)}
    icon = Path(run(sys.executable, "-c", WHERE, env=environment).strip())
    assert icon.is_relative_to(folder / name) and icon.exists() and (folder / name / "qifvar_gui" / "py.typed").exists()
    return json.loads(run(sys.executable, "-m", "qifvar_gui", "demo", "--json", env=environment))["samples"]


def bundled():
    bundle = Path(run(sys.executable, ROOT / "installer" / "bundle.py", folder).splitlines()[-1])
    qifvar, bare = bundle / "qifvar", {"HOME": str(folder), "PATH": ""}
    bare |= {key: os.environ[key] for key in ("DISPLAY", "XAUTHORITY") if key in os.environ}
    assert all(own["ok"] for own in json.loads(run(qifvar, "doctor", "--json", env=bare))["checks"][:3])
    run(qifvar, "example", "flange", "flange", env=bare)
    report = json.loads(run(qifvar, "run", "flange/study.toml", "-o", "results", "-n", 4, "--json", env=bare))
    run(qifvar, "report", "results", "-o", "report.html", "--no-search", env=bare)
    run(qifvar, "convert", "flange/flange.qif", "flange.step", env=bare)
    with subprocess.Popen(
        [qifvar, "gui", "flange.step"], cwd=folder, env=bare, stderr=subprocess.PIPE, text=True
    ) as window:
        time.sleep(20)
        if sys.argv[1:]:
            from PIL import ImageGrab

            ImageGrab.grab().save(sys.argv[1])
        window.send_signal(signal.SIGTERM)
        assert "Traceback" not in window.communicate(timeout=60)[1] and not window.returncode
    run(bundle / "install.sh", env=os.environ | {"XDG_DATA_HOME": str(folder / "data")})
    assert str(qifvar) in (folder / "data" / "applications" / "qifvar.desktop").read_text()
    return report["samples"]


with tempfile.TemporaryDirectory() as scratch:
    folder = Path(scratch)
    run(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", folder, ROOT)
    ways = {
        "The bundle": bundled,
        "The wheel": lambda: installed("wheel", next(folder.glob("*.whl"))),
        "pip from git": lambda: installed("git", f"git+{ROOT.as_uri()}"),
    }
    table(["Way", "Samples solved", "Seconds, with building"], [[name, *timed(own)] for name, own in ways.items()])
