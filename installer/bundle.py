"""Builds a folder that runs without Python: .venv/bin/python installer/bundle.py [FOLDER]"""

import shutil
import subprocess
import sys
import tempfile
from importlib import metadata
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PINS = ROOT / "installer" / "constraints.txt"

# Their compiled modules load one another, out of the analyser's sight.
_WHOLE = ("vtkmodules", "OCP", "open3d", "pyvista")
_BY_NAME = ("matplotlib.backends.backend_svg", "matplotlib.backends.backend_agg", "pyvistaqt")
_LEFT_OUT = (
    "ansys",
    "dask",
    "distributed",
    "IPython",
    "mypy",
    "pytest",
    "tkinter",
    "pandas",
    "trame",
)
# gmsh and MKL put their libraries beside Python's own, and look for them there.
_LIBRARIES = (
    "libgmsh.*",
    "gmsh-*.dll",
    "*mkl_rt.*",
    "*mkl_core.*",
    "*mkl_intel_thread.*",
    "*mkl_intel_lp64.*",
    "*mkl_def.*",
    "*mkl_avx*",
    "*mkl_mc3.*",
    "*iomp5*.so",
    "*iomp5md.dll",
)


def licences() -> str:
    """Of all that is installed, which is more than the bundle holds."""
    texts = []
    for package in sorted(metadata.distributions(), key=lambda own: own.name.lower()):
        files = [own for own in package.files or () if own.name.upper().startswith(("LICEN", "COPYING", "NOTICE"))]
        found = [own.locate().read_text(errors="replace") for own in files if Path(own.locate()).is_file()]  # type: ignore[attr-defined]
        texts.append("\n\n".join([f"===== {package.name} {package.version}", *found]))
    return "\n\n".join(texts)


def build(folder: Path) -> Path:
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--constraint", PINS.as_uri(), "pyinstaller"]
    subprocess.run(pip, check=True)
    sources = (own.relative_to(ROOT).with_suffix("") for own in (ROOT / "qifvar_gui").rglob("*.py"))
    modules = [".".join(own.parts) for own in sources if not own.name.startswith("__")]
    options = [f"--hidden-import={own}" for own in (*modules, *_BY_NAME)]
    options += [f"--collect-all={own}" for own in _WHOLE] + [f"--exclude-module={own}" for own in _LEFT_OUT]
    options += [f"--add-data={ROOT / own}:qifvar_gui/{own}" for own in ("resources", "docs")]
    with tempfile.TemporaryDirectory() as work:
        places = [f"--distpath={folder}", f"--workpath={work}", f"--specpath={work}", f"--paths={ROOT}"]
        command = [sys.executable, "-m", "PyInstaller", "--noconfirm", "--name=qifvar", "--copy-metadata=qifvar"]
        subprocess.run([*command, *places, *options, ROOT / "installer" / "bundle_main.py"], check=True)
    bundle = folder / "qifvar"
    (libraries := bundle / "_internal" / "lib").mkdir(exist_ok=True)
    for place in ("lib", "Library/bin"):
        for own in (own for pattern in _LIBRARIES for own in Path(sys.prefix, place).glob(pattern)):
            shutil.copy2(own, libraries)
    (bundle / "LICENCES.txt").write_text(licences(), encoding="utf-8")
    if sys.platform == "linux":
        for own in (ROOT / "installer" / "linux").iterdir():
            shutil.copy2(own, bundle)
    return bundle


if __name__ == "__main__":
    print(build(Path(sys.argv[1]).absolute() if sys.argv[1:] else ROOT / "dist"))
