import pytest
from helpers.user import LEFT

import qifvar_gui
from qifvar_gui.solvers.settings import read_settings


def test_a_deck_is_imported_measured_by_its_selection_run_and_collected(user, tmp_path, monkeypatch):
    monkeypatch.setenv("QIFVAR_CONFIG", str(tmp_path))
    window, tree = user.window, user.window.tabs.deck_table.tree
    qifvar_gui.copy_example("own-deck", tmp_path)
    user.open(tmp_path / "stop.qif", tmp_path / "punch.qif")
    user.step(window.mesh)
    user.will_choose(tmp_path / "crush-stop.inp")
    user.click(window.mesh.use_deck)
    user.wait()
    assert [[tree.topLevelItem(row).text(n) for n in (0, 2, 3)] for row in (0, 1)] == [
        ["STOP", "Stop", "100.0%"],
        ["PUNCH", "Punch", "100.0%"],
    ]
    user.step(window.measures)
    window.tabs.setCurrentWidget(window.tabs.deck_table)
    user.click(window.measures.reaction)
    user.qtbot.mouseClick(tree.viewport(), LEFT, pos=tree.visualItemRect(tree.topLevelItem(0).child(0)).center())
    user.step(window.settings)
    user.type(window.settings.samples, "2")
    assert window.tabs.log.toPlainText() == ""

    program = window.settings.program
    user.type(program.texts["ccx"], "no such ccx")
    user.click(program.test)
    user.wait()
    assert "'no such ccx' is no program" in program.verdict.text()
    user.click(window.run_button)
    user.wait()
    assert "is no program" in user.messages()[0]
    user.step(window.settings)
    user.type(program.texts["ccx"], "ccx")
    user.click(program.test)
    user.wait()
    assert ("works" in program.verdict.text(), read_settings().ccx) == (True, "ccx")

    user.click(window.run_button)
    user.wait()
    assert window.running.results.values["reaction"] == pytest.approx(10_900, rel=0.2)
    assert "Job finished" in window.tabs.log.toPlainText()
    user.will_choose(tmp_path / "samples")
    user.menu("File", "Export samples of the whole", ".inp")
    user.wait()
    (tmp_path / "flow.csv").write_text("sample,flow\n0,4\n1,5\n")
    monkeypatch.setattr("qifvar_gui.ui.dialogs.choose_file", lambda *_: tmp_path / "flow.csv")
    user.menu("Study", "Collect", "From a table")
    user.wait()
    assert window.running.results.values["flow"].tolist() == [4, 5]
    assert not window.running.outdated
