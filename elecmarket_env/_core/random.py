"""Random streams for kernels: SplitMix64 (Steele, Lea and Flood, 2014), one word of state each.

A stream depends on its own seed alone, so a run is the same whatever runs beside it.
"""

import hashlib
import math
import secrets
from collections.abc import Iterable

import numpy as np

from .arrays import Array
from .jit import inlined

_STEP = np.uint64(0x9E3779B97F4A7C15)


def new_streams(seeds: Iterable[int], purpose: str) -> Array:
    """A stream per seed. Streams for different purposes are unrelated."""
    digests = (hashlib.blake2b(f"{purpose} {seed}".encode(), digest_size=8).digest() for seed in seeds)
    return np.frombuffer(b"".join(digests), "<u8").astype(np.uint64)


def fresh_seed() -> int:
    return secrets.randbits(63)


@inlined
def scramble(word: np.uint64) -> np.uint64:
    """A one-to-one map of words in which every bit affects all the others."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inlined
def fraction(word: np.uint64) -> float:
    """A word as a number in [0, 1)."""
    return float(np.int64(scramble(word) >> np.uint64(11))) * 2.0**-53


@inlined
def uniform(streams: Array, i: int) -> float:
    """The next number in [0, 1) from stream i."""
    streams[i] += _STEP
    return fraction(streams[i])


@inlined
def normal(streams: Array, i: int) -> float:
    """sqrt(-2 ln u) cos(2 pi v), for uniform u and v."""
    radius = math.sqrt(-2.0 * math.log(1.0 - uniform(streams, i)))
    return radius * math.cos(2.0 * math.pi * uniform(streams, i))
