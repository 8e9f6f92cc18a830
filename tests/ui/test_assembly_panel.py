"""Assemblies, set up with the mouse."""

import numpy as np
import pytest
from helpers.user import LEFT, rows
from PySide6.QtCore import QPoint, Qt

from qifvar_gui.study.examples import example_study
from qifvar_gui.study.runner import Run
from qifvar_gui.study.study_file import read_study


def files(example, *names):
    return [example_study(example).with_name(f"{name}.qif") for name in names]


def pick(user, part, point, towards):
    """A point in a part's own frame, seen from a direction in the assembly's."""
    user.look_from(towards)
    user.click_at(user.window.viewer.parts[part].placement.place(np.array(point, float)))
    user.wait()


def explode(user, key=Qt.Key.Key_End):
    user.qtbot.keyClick(user.window.viewer.playback.explode, key)


def choose(user, place, mate=None):
    tree = user.window.assembly.tree
    item = tree.topLevelItem(place) if mate is None else tree.topLevelItem(place).child(mate)
    user.qtbot.mouseClick(tree.viewport(), LEFT, pos=tree.visualItemRect(item).center())
    return item


def test_a_pin_is_pressed_into_a_support_from_two_bare_files(user):
    window, panel = user.window, user.window.assembly
    user.open(*files("wheel", "support", "pin"))
    user.step(panel)
    explode(user)
    user.click(panel.mate)
    pick(user, "Pin", (-25, 0, -15), (0, -0.2, -1))
    assert "another part that Pin goes on" in window.viewer.prompt.text()
    pick(user, "Support", (-8, 0, -15), (-1, 0.1, 0.6))
    assert panel.state.text() == "Pin still slides along X, turns about X."
    assert panel.mate_editor.play.currentText() == "Tight"
    user.click(panel.mate)
    pick(user, "Pin", (-20, -16.5, 0), (-0.6, -1, 0))
    pick(user, "Support", (0, 0, 50), (1, 0.1, 0.6))
    (step,) = user.study.steps
    assert [mate.kind for mate in step.mates] == ["fit", "seat"]
    assert panel.state.text() == "Pin still turns about X. Redundant: 2 freedoms."
    assert window.assembling.placement("Pin").origin == pytest.approx([20, 0, 0], abs=1e-9)

    user.step(window.measures)
    user.click(window.measures.angle)
    pick(user, "Pin", (0, 0, 18), (0.1, -0.4, 1))
    pick(user, "Support", (0, 0, 50), (1, 0.1, 0.6))
    assert "Nominally 90°" in window.measures.meaning.text()
    user.type(window.measures.editor.name, "tilt")
    user.click(window.measures.formula)
    user.type(window.measures.editor.text, "40 * tan(tilt - 90)")
    user.click(window.run_button)
    user.wait()
    values = window.running.results.values
    assert values["formula"] == pytest.approx(40 * np.tan(np.radians(values["tilt"] - 90)))
    # The bore's position allows 0.2 over a length of 10.
    assert 0.3 < np.abs(values["tilt"] - 90).max() < np.degrees(0.02)


def test_contacts_are_found_and_steps_are_reordered_edited_and_switched_off(user):
    window, panel = user.window, user.window.assembly
    user.open(example_study("box-and-disks"))
    user.step(panel)
    for _ in range(2):
        user.click(panel.remove)
    user.wait()
    user.click(panel.find_contacts)
    user.wait()
    assert [step.part for step in user.study.steps] == ["Disk 1", "Disk 2"]
    choose(user, 1)
    user.click(panel.up)
    user.wait()
    assert "Disk 1 is not yet placed" in panel.state.text()
    assert not window.run_button.isEnabled()
    assert any(text.startswith("Step 'Disk 2': Disk 1 is not yet placed") for text in rows(window.tabs.problems))
    user.menu("Edit", "Undo")
    user.wait()
    assert window.run_button.isEnabled()

    choose(user, 0)
    user.qtbot.mouseClick(panel.step_editor.locks["locked_shifts"][1], LEFT, pos=QPoint(6, 8))
    user.wait()
    assert panel.state.text() == "Disk 1 still turns about Y."
    choose(user, 0, 1)
    user.select(panel.mate_editor.kind, "Fit: pin in hole, tab in slot")
    user.wait()
    assert "cannot be fitted to" in panel.state.text()
    choose(user, 0)
    user.qtbot.keyClick(panel.tree, Qt.Key.Key_Space)
    user.wait()
    assert (user.study.steps[0].enabled, panel.state.text()) == (False, "This step is switched off.")


def test_the_sequence_plays_and_a_bar_shows_its_sample_with_its_contact_points(user):
    window, viewer = user.window, user.window.viewer
    user.open(example_study("cubes-in-bracket"))
    user.step(window.assembly)
    first, second = viewer.parts["Cube 1"], viewer.parts["Cube 2"]
    frames = user.film(lambda: (viewer.legend.text(), second.surface.visibility, first.placement.origin[2]))
    user.click(window.assembly.play)
    user.until(lambda: viewer.playback.time is None)
    user.wait()
    early = [frame[1:] for frame in frames if "Step 1: First cube" in frame[0]]
    assert not any(is_visible for is_visible, _ in early)
    assert early[0][1] > 10 > early[-1][1]
    assert [len(points) for _, points in window.assembling.sample.touches["First cube"]] == [3, 2]
    real = window.assembling.sample.placements["Cube 2"].place(np.full(3, 45.0)) - (135, 45, 45)
    assert viewer.parts["Cube 2"].placement.place(np.full(3, 45.0)) - (135, 45, 45) == pytest.approx(30 * real)

    user.step(window.settings)
    user.type(window.settings.samples, "50")
    user.click(window.run_button)
    user.wait()
    gaps = window.running.results.values["gap"]
    user.click_plot(window.tabs.histograms.canvas, 0, gaps.min(), 1)
    user.wait()
    assert window.assembling.sample.values["gap"] == pytest.approx(gaps.min())


def test_a_repeated_part_rests_on_picked_locators(user, tmp_path):
    window, panel = user.window, user.window.assembly
    user.open(*files("cubes-in-bracket", "cube"))
    user.click(window.parts.repeat)
    user.wait()
    user.step(panel)
    for point in ((10, 10, 0), (80, 10, 0), (45, 80, 0)):
        user.click(panel.locator)
        pick(user, "Cube 2", point, (0, 0, -1))
    user.type(panel.mate_editor.tolerance, "0.1")
    user.wait()
    assert panel.state.text() == "Cube 2 still slides along X, slides along Y, turns about Z."
    (mate,) = user.study.steps[0].mates
    assert mate.points[2].at == pytest.approx((45, 80, 0), abs=1)
    assert [own.tolerance for own in mate.points] == [0.1] * 3

    user.step(window.measures)
    user.click(window.measures.flush)
    for part in ("Cube 1", "Cube 2"):
        pick(user, part, (45, 45, 90), (0, 0, 1))
    user.will_choose(tmp_path / "study.toml")
    user.menu("File", "Save")
    assert Run.prepare(read_study(tmp_path / "study.toml")).batch(range(50)).table.std() > 0.01
