import csv
from itertools import permutations, product

import numpy as np
import pytest
from helpers.command import report
from helpers.lots import with_data, write_table
from helpers.stacks import stack

import qifvar_gui
from qifvar_gui.analysis.pairing import best_picks
from qifvar_gui.errors import InputError
from qifvar_gui.study.study_file import read_study


def brute_force(table, products):
    firsts = [rows for rows in permutations(range(len(table)), products) if list(rows) == sorted(rows)]
    others = [list(permutations(range(count), products)) for count in table.shape[1:]]
    return min(table[own].sum() for own in product(firsts, *others))


@pytest.mark.parametrize("counts", [(5, 5), (4, 6), (4, 4, 4), (3, 4, 5), (3, 3, 3, 3)])
@pytest.mark.parametrize("seed", range(3))
def test_the_picks_equal_brute_force(counts, seed):
    table = np.random.default_rng(seed).random(counts)
    picks, is_optimal = best_picks(list(counts), list(range(len(counts))), lambda own: table[tuple(own.T)], 1)
    assert table[tuple(picks.T)].sum() == pytest.approx(brute_force(table, min(counts)))
    assert is_optimal == (len(counts) == 2) and all(len(set(own)) == len(own) for own in picks.T.tolist())


def test_a_part_of_a_shared_lot_is_used_once():
    table = np.random.default_rng(0).random((7, 7))
    picks, _ = best_picks([7, 7], [0, 0], lambda own: table[tuple(own.T)], 1)
    assert len(set(picks.ravel())) == 6
    assert table[tuple(picks.T)].sum() == pytest.approx(
        min(table[own[:3], own[3:]].sum() for own in permutations(range(7), 6))
    )


@pytest.mark.parametrize("kinds", [2, 3])
def test_a_stack_is_paired_for_the_yield_that_brute_force_finds(bench, tmp_path, kinds):
    names, count = "ABC"[:kinds], 6 if kinds == 2 else 4
    path = stack(
        bench, [0.1] * kinds, "+".join(names.lower()), limits={"lower": 30 * kinds - 0.03, "upper": 30 * kinds + 0.03}
    )
    heights = 30 + np.random.default_rng(kinds).uniform(-0.1, 0.1, (kinds, count)).round(4)
    for name, own in zip(names, heights, strict=True):
        number = qifvar_gui.inspect(read_study(path).part(name).file)["tolerances"][0]["id"]
        with_data(path, name, write_table(tmp_path / f"{name}.csv", **{f"T{number}": own}))
    good = np.abs(sum(np.meshgrid(*heights, indexing="ij")) - 30 * kinds) <= 0.03
    found = report("select", path, "-o", tmp_path / "picks.csv")
    assert found["within_limits"] == -brute_force(-1 * good, count) == round(found["yield"] * count)
    assert found["random_yield"] == pytest.approx(good.mean(), abs=0.02) and found["yield"] > found["random_yield"]
    for row in csv.DictReader((tmp_path / "picks.csv").read_text(encoding="utf-8-sig").splitlines()):
        serials = [int(own[1:]) for own in list(row.values())[1 : 1 + kinds]]
        assert (row["within limits"] == "yes") == good[tuple(serials)]


def test_pairing_needs_measured_parts(tmp_path):
    with pytest.raises(InputError, match="two kinds of part"):
        qifvar_gui.select_parts(qifvar_gui.copy_example("two-pins", tmp_path))
