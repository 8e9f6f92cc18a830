import pytest
from helpers import revisions as r
from helpers.lots import write_table
from helpers.user import cut_off

import qifvar_gui
from qifvar_gui.study.examples import example_study


def test_data_is_added_reviewed_and_one_serial_number_is_run(user, tmp_path):
    window, tab = user.window, user.window.tabs.measured
    user.open(r.flange_study(tmp_path))
    size = user.shown.part.tolerances[0]
    user.will_choose(write_table(tmp_path / "lot.csv", **{"<b>bore": [8.02, 8.05, 8.03], "pad": [0.1, 0.2, 0.3]}))
    user.click(window.parts.measured)
    user.wait()
    assert [own[:2] for own in tab.links.rows] == [["<b>bore", "not linked"], ["pad", "name"]]
    assert any("Not linked" in own.text for own in window.guidance.problems)
    tab.links.selectRow(0)
    user.click_tolerance(size)
    user.click(tab.assign)
    user.wait()
    assert tab.links.rows[0][1:3] == ["hand", size.callout]
    user.select(tab.view, "Assumed and measured")
    user.wait()
    assert tab.figures.rows[0][2] == "8.0333, σ 0.015"
    assert tab.plot.figure is not None and not cut_off(window)
    user.select(tab.use, "Only N1")
    user.wait()
    user.will_choose(tmp_path / "batch.qif")
    user.menu("File", "Export a virtual batch")
    user.wait()
    first = qifvar_gui.inspect(tmp_path / "batch.qif")["characteristics"][0]
    assert (first["mean"], first["std"]) == pytest.approx((8.05, 0), abs=1e-6)


def test_the_example_is_paired_in_the_window(user, tmp_path):
    user.open(example_study("measured-wheel"))
    user.will_choose(tmp_path / "picks.csv")
    user.menu("Study", "Pair the measured parts")
    user.wait()
    assert "The optimal pairing of 12 products" in user.messages()[0]
    assert len((tmp_path / "picks.csv").read_text().splitlines()) == 13
