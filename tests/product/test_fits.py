import numpy as np
import pytest

from qifvar_gui.product.fits import fit_limits

# From the limit tables of ISO 286-2, in µm.
PUBLISHED = {
    (12, "H7"): (0, 18), (25, "g6"): (-20, -7), (50, "f7"): (-50, -25), (40, "k6"): (2, 18), (30, "p6"): (22, 35),
    (60, "s6"): (53, 72), (20, "K7"): (-15, 6), (20, "N7"): (-28, -7), (20, "P7"): (-35, -14), (10, "N9"): (-36, 0),
    (100, "c11"): (-390, -170), (80, "D10"): (100, 220), (16, "js6"): (-5.5, 5.5), (6, "M7"): (-12, 0),
    (45, "h13"): (-390, 0), (3, "H8"): (0, 14), (300, "M6"): (-41, -9), (25, "U7"): (-61, -40),
}  # fmt: skip


@pytest.mark.parametrize(("size", "name"), PUBLISHED)
def test_published_limits(size, name):
    assert 1000 * np.array(fit_limits(name, size)) == pytest.approx(PUBLISHED[size, name])


@pytest.mark.parametrize(("grade", "units"), [(6, 10), (7, 16), (8, 25), (9, 40), (10, 64), (11, 100), (14, 400)])
def test_the_grades_follow_the_standards_formula(grade, units):
    steps = np.array([3, 6, 10, 18, 30, 50, 80, 120, 180, 250, 315, 400, 500])
    means = np.sqrt(steps[1:] * steps[:-1])
    widths = [1000 * fit_limits(f"H{grade}", size)[1] for size in steps[1:]]
    assert widths == pytest.approx(units * (0.45 * np.cbrt(means) + 0.001 * means), rel=0.1)


@pytest.mark.parametrize(("name", "size"), [("H7", 600), ("zc8", 20), ("H", 20), ("H19", 20)])
def test_what_is_not_tabled_is_not_guessed(name, size):
    assert fit_limits(name, size) is None
