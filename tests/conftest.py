import os
import re
import shutil
import subprocess

import pytest

os.environ["QT_API"] = "pyside6"
# The tests run two at a time, and threads that spin would only slow each other down.
for library in ("OPENBLAS", "MKL"):
    os.environ.setdefault(f"{library}_NUM_THREADS", "1")

# Cross-checks on the large public parts, which the benchmark `long` runs. Smaller parts take the same paths here.
LONG = re.compile(
    r"valid_second_order_mesh\[nist_(?!ctc_05)|a_few_samples_of_each_public_part\[ftc|moved_and_turned\[.*(ftc|ctc_0[35])"
    r"|every_zone_of_a_rich_part|ctc_01_goes_through_the_whole_chain|same_statistics_from_either"
    r"|written_into_the_original\[ftc|valid_qif_that_says_the_same\[ftc_08|relinks_to_other_exports.*rd\.stp"
    r"|shape_modes_from_few_parts|modelling_dimensions_go_off_as_a_group"
    r"|a_note_on_ftc_06_leads|several_files_and_their_units"
)


@pytest.hookimpl(optionalhook=True)
def pytest_configure_node(node):
    """Each worker gets a display of its own. On a shared one, a window would take the keyboard from the other's."""
    if shutil.which("Xvfb"):
        command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1440x900x24", "-nolisten", "tcp", "-noreset"]
        server = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
        node.config.add_cleanup(lambda: (server.terminate(), server.communicate()))
        node.workerinput["display"] = f":{int(server.stdout.readline())}"


def pytest_configure(config):
    if display := getattr(config, "workerinput", {}).get("display"):
        os.environ["DISPLAY"] = display


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if LONG.search(item.name):
            item.add_marker(pytest.mark.long)


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """Never the user's own cache, and never one from an earlier version of the code."""
    base = tmp_path_factory.getbasetemp()
    os.environ["QIFVAR_CACHE"] = str((base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "cache")
    os.environ["QIFVAR_CONFIG"] = str(base / "config")


@pytest.fixture
def flange_study(tmp_path):
    import qifvar_gui

    return qifvar_gui.copy_example("flange", tmp_path / "flange")


@pytest.fixture
def bench(tmp_path):
    from helpers.assemblies import Bench

    return Bench(tmp_path)
