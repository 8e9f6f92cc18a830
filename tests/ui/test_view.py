"""The 3D view, and the selection that it shares with the tree and the tables."""

from itertools import combinations

import numpy as np
import pytest
from helpers.data import FLANGE, nist_part, nist_qif, tolerance
from helpers.user import CTRL, LEFT, PLAIN
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt
from PySide6.QtGui import QImage, QMouseEvent
from PySide6.QtWidgets import QApplication

from qifvar_gui.study.examples import example_study
from qifvar_gui.ui.view import colours

# Machado, Oliveira and Fernandes 2009, at full severity, on linear RGB.
EYES = {
    "normal": np.eye(3),
    "protan": [[0.152286, 1.052583, -0.204868], [0.114503, 0.786281, 0.099216], [-0.003882, -0.048116, 1.051998]],
    "deutan": [[0.367322, 0.860646, -0.227968], [0.280085, 0.672501, 0.047413], [-0.011820, 0.042940, 0.968881]],
    "tritan": [[1.255528, -0.076749, -0.178779], [-0.078411, 0.930809, 0.147602], [0.004733, 0.691367, 0.303900]],
}


def lab(colour, eye):
    own = np.array(colour) / 255
    linear = np.clip(eye @ np.where(own > 0.04045, ((own + 0.055) / 1.055) ** 2.4, own / 12.92), 0, 1)
    xyz = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]]) @ linear
    x, y, z = np.cbrt(xyz / [0.9505, 1, 1.089])
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


PALETTES = {"faces": (*colours.FACES, colours.SELECTED, colours.UNMAPPED_RED), "parts": colours.PARTS} | {
    name: tuple(own.values()) for name, own in colours.LEGENDS.items() if len(own) > 1
}


@pytest.mark.parametrize("name", PALETTES)
def test_colours_stay_apart_for_colour_blind_eyes(name):
    for eye, matrix in EYES.items():
        for a, b in combinations(PALETTES[name], 2):
            assert np.linalg.norm(lab(a, matrix) - lab(b, matrix)) > 12, (eye, a, b)


@pytest.mark.parametrize("name", ["ctc_01", "ftc_06", "ftc_08"])
def test_neighbouring_faces_differ_in_colour(name):
    part = nist_part(name)
    own = colours.face_colours(part)
    pairs = [faces for faces in part.faces_of_edge.values() if len(faces) == 2]
    assert len(pairs) > 200
    assert all(own[a] != own[b] for a, b in pairs)


def test_callouts_never_overlap_and_each_can_be_reached_and_picked(user):
    window, viewer = user.window, user.window.viewer
    window.session.open([nist_qif("ftc_06")], then=window.session.lane.cancel)
    user.wait()
    user.step(window.tolerances)
    for direction in np.random.default_rng(1).normal(size=(8, 3)):
        viewer.look_from(direction)
        user.wait()
        boxes = [own.box for stack in viewer.overlay.stacks for own in stack.callouts]
        assert len(boxes) >= 8
        assert not any(a.intersects(b) for a, b in combinations(boxes, 2))
        assert all(QRectF(viewer.overlay.rect()).contains(box) for box in boxes)
        for stack in (own for own in viewer.overlay.stacks if own.is_seen):
            hit = viewer.pick(QPointF(*stack.anchor - 0.5))
            assert viewer.parts[hit.part].drawing.faces[hit.triangle] in stack.owners[0].faces

    callout = next(own for stack in viewer.overlay.stacks for own in stack.callouts if own.chosen.tolerance)
    user.qtbot.mouseClick(viewer.plotter, LEFT, pos=callout.box.center().toPoint())
    assert window.tree.selectedItems() == [window.tree.rows[callout.chosen]]
    assert window.tabs.tolerance_table.selectedItems()[1].text() == callout.owner.callout
    for own in user.shown.part.tolerances[::6]:
        user.click_tolerance(own)
        assert own in [owner for stack in viewer.overlay.stacks for owner in stack.owners]


def test_hiding_transparency_and_a_section_let_clicks_through(user, tmp_path):
    window, viewer = user.window, user.window.viewer
    user.open(example_study("two-pins"))
    low, high = window.session.scene["Hole plate"].part.bounds
    point = low + [0.5, 0.2, 1] * (high - low)

    def clicked():
        user.click_at(point)
        return window.selection.chosen.part if window.selection.chosen.faces else None

    user.menu("View", "Views", "Top")
    assert viewer.projection.eye == pytest.approx([0, 0, 1])
    place, nothing = QPointF(user.pixel(point)), Qt.MouseButton.NoButton
    QApplication.sendEvent(viewer.plotter, QMouseEvent(QEvent.Type.MouseMove, place, place, nothing, nothing, PLAIN))
    user.until(lambda: viewer.overlay.hover is not None)
    assert viewer.overlay.hover.text.startswith("Hole plate: Face")
    assert clicked() == "Hole plate"
    for command, then in (("Hide", "Pin plate"), ("Transparent", "Pin plate"), ("Isolate", "Hole plate")):
        user.right_click(point, command)
        assert clicked() == then
        assert viewer.parts["Pin plate"].is_visible == (command != "Isolate")
        user.menu("View", "Show all")

    user.menu("View", "Section")
    user.select(viewer.section_bar.axis, "X")
    for share, then in ((0.8, "Hole plate"), (0.2, None)):
        viewer.section_bar.slider.setValue(round(400 * share))
        user.settle()
        assert clicked() == then
    assert user.colour_at(point).min() > 200  # the background

    ball = next(ball for ball, direction in viewer.overlay.balls() if direction[0] == 1)
    user.qtbot.mouseClick(viewer.plotter, LEFT, pos=ball.toPoint())
    assert viewer.projection.eye == pytest.approx([1, 0, 0])
    user.will_choose(tmp_path / "view.png")
    user.menu("View", "Save a picture")
    user.wait()
    picture = QImage(str(tmp_path / "view.png"))
    assert picture.width() == viewer.plotter.width()
    assert picture.pixelColor(user.pixel(low + [0.2, 0.5, 0.5] * (high - low))).lightness() < 170  # the cut


def test_the_tree_is_searched_and_several_rows_are_edited_at_once(user):
    window, tree = user.window, user.window.tree
    user.open(FLANGE)
    user.click(window.parts.repeat)
    user.wait()
    user.click_part("Flange 1")
    user.click_part("Flange 2", CTRL)
    user.select(window.parts.material.name, "Aluminium")
    assert [own.material.name for own in user.study.parts] == ["Aluminium"] * 2

    user.select(tree.filter, "Tolerances")
    user.type(tree.search, "DIAMETER 9")
    listed = [chosen for chosen, item in tree.rows.items() if not item.isHidden() and not chosen.is_part]
    size = tolerance(user.shown.part, "Diameter 9")
    assert [(own.part, own.tolerance) for own in listed] == [("Flange 1", size.id), ("Flange 2", size.id)]
    user.step(window.tolerances)
    user.click_row(listed[0])
    user.click_row(listed[1], modifier=CTRL)
    user.select(window.tolerances.distribution.kind, "Uniform")
    assert [own.tolerances[0].distribution.kind for own in user.study.parts] == ["uniform"] * 2
    user.menu("Edit", "Undo")
    assert [own.tolerances for own in user.study.parts] == [(), ()]
