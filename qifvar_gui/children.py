"""Starting one of our own modules as a child process, also from a bundle that has no Python to start."""

import runpy
import sys

MODULES = ("cad.gmsh_child", "cad.step_child", "study.workers.child", "ui.probe")
_FLAG = "--child"


def child_command(module: str, *arguments: str) -> list[str]:
    if getattr(sys, "frozen", False):
        return [sys.executable, _FLAG, module, *arguments]
    # -P: no module in the user's current folder may stand in for one of ours.
    return [sys.executable, "-P", "-m", f"qifvar_gui.{module}", *arguments]


def run_if_child() -> None:
    """In a bundle, before anything else."""
    if sys.argv[1:2] == [_FLAG] and "".join(sys.argv[2:3]) in MODULES:
        module, sys.argv[1:] = sys.argv[2], sys.argv[3:]
        runpy.run_module(f"qifvar_gui.{module}", run_name="__main__")
        sys.exit()
