import importlib.util
import re
import shutil
import tomllib

import pytest
from helpers.data import ROOT


@pytest.fixture
def start(monkeypatch):
    spec = importlib.util.spec_from_file_location("start", ROOT / "installer" / "start.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.calls = []
    monkeypatch.setattr(module, "call", lambda *command: module.calls.append(command) or True)
    return module


@pytest.mark.skipif(not shutil.which("dpkg-query"), reason="needs Debian's package tools")
@pytest.mark.parametrize("prefix", [None, []], ids=["as a user", "as root"])
def test_only_missing_packages_are_installed_or_else_the_command_is_printed(start, prefix, monkeypatch, capsys):
    monkeypatch.setattr(start, "may_administer", lambda: prefix)
    start.install_packages(("dpkg", "qifvar-absent"))
    command = "apt-get install -y --no-install-recommends qifvar-absent"
    if prefix is None:
        assert f"sudo apt-get update && sudo {command}\n" in capsys.readouterr().err
        assert not start.calls
    else:
        assert " ".join(start.calls[-1]).endswith(command)


def test_libraries_are_installed_again_only_when_more_is_needed(start, tmp_path, monkeypatch):
    monkeypatch.setattr(start, "ENVIRONMENT", tmp_path)
    monkeypatch.setattr(start, "PYTHON", start.Path(start.sys.executable))
    for testing in (False, False, True, True, False):
        start.install_python_packages(testing)
    assert [str(command[-1]).endswith("[test]") for command in start.calls] == [False, True]


def test_every_dependency_is_pinned(start):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    needed = {
        re.match(r"[\w-]+", line)[0].lower()
        for line in project["dependencies"] + project["optional-dependencies"]["test"]
        if "!= 'linux'" not in line  # other systems were never run, and have no tested version
    }
    assert needed <= {line.partition("==")[0] for line in start.PINS.read_text().splitlines()}
