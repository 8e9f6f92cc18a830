"""The limits of ISO 286 tolerance classes, for sizes up to 500 mm. The tables are in µm."""

import re
from bisect import bisect_left


def _row(text: str) -> list[float]:
    return [float(word) for word in text.split()]


_STEPS = _row("3 6 10 18 30 50 80 120 180 250 315 400 500")
_FINE_STEPS = _row("3 6 10 14 18 24 30 40 50 65 80 100 120 140 160 180 200 225 250 280 315 355 400 450 500")
_GRADES = {
    1: _row("0.8 1 1 1.2 1.5 1.5 2 2.5 3.5 4.5 6 7 8"),
    2: _row("1.2 1.5 1.5 2 2.5 2.5 3 4 5 7 8 9 10"),
    3: _row("2 2.5 2.5 3 4 4 5 6 8 10 12 13 15"),
    4: _row("3 4 4 5 6 7 8 10 12 14 16 18 20"),
    5: _row("4 5 6 8 9 11 13 15 18 20 23 25 27"),
    6: _row("6 8 9 11 13 16 19 22 25 29 32 36 40"),
    7: _row("10 12 15 18 21 25 30 35 40 46 52 57 63"),
    8: _row("14 18 22 27 33 39 46 54 63 72 81 89 97"),
    9: _row("25 30 36 43 52 62 74 87 100 115 130 140 155"),
    10: _row("40 48 58 70 84 100 120 140 160 185 210 230 250"),
    11: _row("60 75 90 110 130 160 190 220 250 290 320 360 400"),
}
# How far a shaft's nearer limit lies from the nominal size: below it up to h, and above it from k.
_DEVIATIONS = {
    "a": _row("270 270 280 290 290 300 300 310 320 340 360 380 410 460 520 580 660 740 820 920")
    + _row("1050 1200 1350 1500 1650"),
    "b": _row("140 140 150 150 150 160 160 170 180 190 200 220 240 260 280 310 340 380 420 480 540 600 680 760 840"),
    "c": _row("60 70 80 95 95 110 110 120 130 140 150 170 180 200 210 230 240 260 280 300 330 360 400 440 480"),
    "d": _row("20 30 40 50 65 80 100 120 145 170 190 210 230"),
    "e": _row("14 20 25 32 40 50 60 72 85 100 110 125 135"),
    "f": _row("6 10 13 16 20 25 30 36 43 50 56 62 68"),
    "g": _row("2 4 5 6 7 9 10 12 14 15 17 18 20"),
    "h": _row("0 0 0 0 0 0 0 0 0 0 0 0 0"),
    "k": _row("0 1 1 1 2 2 2 3 3 4 4 4 5"),
    "m": _row("2 4 6 7 8 9 11 13 15 17 20 21 23"),
    "n": _row("4 8 10 12 15 17 20 23 27 31 34 37 40"),
    "p": _row("6 12 15 18 22 26 32 37 43 50 56 62 68"),
    "r": _row("10 15 19 23 23 28 28 34 34 41 43 51 54 63 65 68 77 80 84 94 98 108 114 126 132"),
    "s": _row("14 19 23 28 28 35 35 43 43 53 59 71 79 92 100 108 122 130 140 158 170 190 208 232 252"),
    "u": _row("18 23 28 33 33 41 48 60 70 87 102 124 144 170 190 210 236 258 284 315 350 390 435 490 540"),
}  # fmt: skip


def _at(row: list[float], size: float) -> float:
    return row[bisect_left(_STEPS if len(row) == len(_STEPS) else _FINE_STEPS, round(size, 6))]


def _width(grade: int, size: float) -> float:
    return _at(_GRADES[grade], size) if grade in _GRADES else 10 * _width(grade - 5, size)


def fit_limits(name: str, size: float) -> tuple[float, float] | None:
    """The lower and the upper deviation in mm, such as for 'H7'; None for a class that is not tabled."""
    match = re.fullmatch(r"(js|JS|[a-zA-Z])(\d+)", name)
    if match is None or not 0 < size <= 500 or not 1 <= int(match[2]) <= 18:
        return None
    letter, grade, is_hole = match[1].lower(), int(match[2]), match[1].isupper()
    width = _width(grade, size)
    if letter == "js":
        return -width / 2000, width / 2000
    if letter not in _DEVIATIONS or (is_hole and letter > "h" and grade < 3):
        return None
    near = _at(_DEVIATIONS[letter], size)
    if letter == "k" and (grade > 8 if is_hole else not 4 <= grade <= 7):
        near = 0
    if is_hole and letter > "h" and size > 3:
        # So that a hole with the shaft of the next finer grade fits as its mirror image does.
        if grade <= (8 if letter in "kmn" else 7):
            near -= width - _width(grade - 1, size)
        near = 0 if letter == "n" and grade > 8 else 9 if name == "M6" and 250 < size <= 315 else near
    lower = near if (letter > "h") != is_hole else -near - width
    return lower / 1000, (lower + width) / 1000
