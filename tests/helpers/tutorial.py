"""The clicks of docs/tutorial.md. A test follows them, and so does the script that takes its pictures."""

from helpers.user import CTRL
from qifvar_gui.study.examples import example_study


def build_wheel(user, shot=lambda name: None):
    """From an empty window, up to the click on Run."""
    window = user.window
    parts, loads, measures = window.parts, window.loads, window.measures
    shot("start")
    user.will_choose(*sorted(example_study("wheel").parent.glob("*.qif")))
    user.click(window.start_page.open)
    user.act()  # in the file chooser
    user.wait()
    user.click_part("Support")
    user.type(parts.shift.fields[0], "-20")
    user.click(parts.repeat)
    user.wait()
    user.type(parts.shift.fields[0], "20")
    user.type(parts.turn.fields[2], "180")
    user.click_part("Wheel")
    user.type(parts.shift.fields[0], "-1")
    user.click_part("Spacer")
    user.type(parts.shift.fields[2], "80")
    user.click(parts.material.left_out)
    user.wait()
    shot("parts")

    user.step(window.assembly)
    user.click(window.assembly.find_contacts)
    user.wait()
    shot("assembly")

    user.step(loads)
    user.type(window.tree.search, "hole")
    user.click_feature("Support 1", "Screw hole")
    user.click_feature("Support 2", "Screw hole", CTRL)
    user.click(loads.hold)
    user.click(loads.load)
    user.click_at((-4, -54, 6))  # in the groove
    user.type(loads.editor.force.fields[2], "-5000")
    user.select(loads.editor.remote, "At a remote point")
    user.wait()
    user.type(loads.frictions[True], "0")
    user.wait()
    shot("loads")

    user.step(window.mesh)
    for part, sizes in {"Support 1": ("7", "3"), "Pin": ("3,8",), "Wheel": ("20", "4")}.items():
        for place, size in enumerate(sizes):
            user.type(window.mesh.sizes.fields(part)[place], size)
    user.wait()
    shot("mesh")

    user.step(measures)
    user.click_entry(measures.entries, "stress")
    user.select(measures.editor.statistic, "Interval")
    user.click(measures.angle)
    user.click_feature("Spacer", "Hole")
    user.click_at((11, -42, 0))  # the wheel's face
    user.type(measures.editor.name, "tilt")
    user.wait()
    shot("measures")
    user.click(window.run_button)
