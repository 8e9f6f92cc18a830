"""Random numbers that depend on nothing but the seed, the part, the tolerance and the sample's number."""

import hashlib

import numpy as np

from qifvar_gui.geometry.arrays import Floats


def uniform_numbers(seed: int, part: str, key: tuple[int, ...], samples: range, count: int) -> Floats:
    """(samples, count), in the open unit interval."""
    digest = hashlib.sha256(repr((seed, part, key)).encode()).digest()
    blocks = -(-count // 4)  # the generator makes four numbers per step of its counter
    bits = np.random.Philox(key=int.from_bytes(digest[:16], "little"), counter=samples.start * blocks)
    numbers = np.random.Generator(bits).random((len(samples), 4 * blocks))[:, :count]
    return np.clip(numbers, 2.0**-53, None)
