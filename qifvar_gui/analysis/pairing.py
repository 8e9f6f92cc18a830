"""Choosing which parts go together, from the cost of any combination."""

from collections.abc import Callable

import numpy as np

from qifvar_gui.geometry.arrays import Floats, Ints

Costs = Callable[[Ints], Floats]  # from combinations (n, kinds)

_TABLE = 200_000  # combinations, up to which all are worked out once
_STARTS, _SWEEPS = 60, 8


def _assigned(table: Floats) -> tuple[Ints, Ints]:
    from scipy.optimize import linear_sum_assignment  # slow to import, and the window would wait for it

    return linear_sum_assignment(table)


def product_count(counts: list[int], pools: list[int]) -> int:
    """Kinds that have the same pool are taken from the same parts."""
    return min(count // pools.count(pool) for count, pool in zip(counts, pools, strict=True))


def random_picks(counts: list[int], pools: list[int], random: np.random.Generator) -> Ints:
    """(products, kinds), with no part used twice."""
    total = product_count(counts, pools)
    orders = {pool: random.permutation(count) for count, pool in zip(counts, pools, strict=True)}
    return np.column_stack(
        [orders[pool][pools[:kind].count(pool) * total :][:total] for kind, pool in enumerate(pools)]
    )


def best_picks(counts: list[int], pools: list[int], costs: Costs, seed: int) -> tuple[Ints, bool]:
    """With whether they are certainly the best."""
    if len(counts) == 2 and pools[0] != pools[1]:
        table = costs(np.indices(counts).reshape(2, -1).T).reshape(counts)
        return np.column_stack(_assigned(table)), True
    random, starts = np.random.default_rng(seed), 1
    if np.prod(counts, dtype=float) <= _TABLE:
        table, starts = costs(np.indices(counts).reshape(len(counts), -1).T).reshape(counts), _STARTS

        def costs(combinations: Ints) -> Floats:
            return table[tuple(combinations.T)]

    found = [_improved(random_picks(counts, pools, random), counts, pools, costs) for _ in range(starts)]
    return min(found, key=lambda own: own[0])[1], False


def _improved(picks: Ints, counts: list[int], pools: list[int], costs: Costs) -> tuple[float, Ints]:
    """One kind after the other is assigned optimally to what the others make."""
    total = np.inf
    for _ in range(_SWEEPS):
        before = total
        for kind, pool in enumerate(pools):
            others = [own for own in range(len(pools)) if own != kind and pools[own] == pool]
            free = np.setdiff1d(np.arange(counts[kind]), picks[:, others])
            trials = np.repeat(picks, len(free), axis=0)
            trials[:, kind] = np.tile(free, len(picks))
            table = costs(trials).reshape(len(picks), -1)
            rows, columns = _assigned(table)
            picks[:, kind], total = free[columns], float(table[rows, columns].sum())
        if total > before - 1e-9:
            break
    return total, picks
