"""Points of the unit cube that depend on nothing but the seed, the part, the tolerance and the sample's number.

A Latin hypercube also depends on the number of samples, which it is made for.
"""

import hashlib
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from qifvar_gui.geometry.arrays import Floats, Ints
from qifvar_gui.tolerancing.settings import Design


@dataclass(frozen=True)
class Streams:
    seed: int
    part: str = ""
    design: Design = "random"
    total: int = 0  # the samples of the whole run

    def numbers(self, key: tuple[int, ...], samples: range, count: int) -> Floats:
        """(samples, count), in the open unit interval."""
        stream = int.from_bytes(hashlib.sha256(repr((self.seed, self.part, key)).encode()).digest()[:16], "little")
        index = np.arange(samples.start, samples.stop)
        if self.design == "sobol":
            numbers = _sobol(stream, index, count)
        else:
            blocks = -(-count // 4)  # the generator makes four numbers per step of its counter
            bits = np.random.Philox(key=stream, counter=samples.start * blocks)
            numbers = np.random.Generator(bits).random((len(samples), 4 * blocks))[:, :count]
            if self.design == "latin_hypercube":
                numbers = (_shuffled(stream, index, count, self.total) + numbers) / self.total
        return np.clip(numbers, 2.0**-53, 1 - 2.0**-53)


def _shuffled(stream: int, index: Ints, count: int, total: int) -> Ints:
    """(n, count): the indices under `count` random permutations of `total`, without storing any.

    A Feistel network permutes the next power of four; what lands beyond the total goes through it again.
    """
    half = max(2, -(-(total - 1).bit_length() // 2))
    keys = np.random.default_rng(stream).integers(0, 2**63, (8, count), dtype=np.uint64)
    values = np.repeat(index[:, None], count, axis=1).astype(np.uint64)
    pending = np.ones(values.shape, dtype=bool)
    while pending.any():
        left, right = values >> half, values & (2**half - 1)
        for key in keys:
            mixed = (right + key) * 0x9E3779B97F4A7C15
            left, right = right, left ^ ((mixed ^ (mixed >> 29)) * 0xBF58476D1CE4E5B9 >> (64 - half))
        values = np.where(pending, left << half | right, values)
        pending &= values >= max(total, int(index.max()) + 1)
    return values.astype(np.int64)


def _sobol(stream: int, index: Ints, count: int) -> Floats:
    """Each tolerance has its own scrambled sequence, shuffled within each doubling of the sample count.

    The first 2ⁿ samples are therefore a whole net for each tolerance, and independent between tolerances.
    """
    starts = np.where(index > 0, 2 ** np.floor(np.log2(np.maximum(index, 1))).astype(np.int64), 0)
    places = index.copy()
    for start in np.unique(starts[starts > 1]).tolist():
        places[starts == start] = start + _shuffled(stream + start, index[starts == start] - start, 1, start)[:, 0]
    directions = _directions(stream, count, max(int(places.max()).bit_length(), 1))
    points = np.repeat(directions[:1], len(index), axis=0)
    for bit, direction in enumerate(directions[1:]):
        points[(places >> bit) & 1 == 1] ^= direction
    return (points + 0.5) / 2**30


@lru_cache(maxsize=4096)
def _directions(stream: int, count: int, bits: int) -> Ints:
    """The first point, and what each bit of the index changes in it. SciPy's points come in Gray code."""
    from scipy.stats import qmc

    engine, points = qmc.Sobol(count, bits=30, rng=np.random.default_rng(stream)), []
    for place in (0, *(2**bit for bit in range(bits))):
        if place > engine.num_generated:
            engine.fast_forward(place - engine.num_generated)
        points.append(np.round(engine.random(1)[0] * 2**30).astype(np.int64))
    return np.vstack([points[0], np.array(points[1:]) ^ points[0]])
