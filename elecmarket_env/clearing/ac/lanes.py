"""Lanes of eight members, and their sine and cosine."""

import math

from ..._core.arrays import Matrix
from ..._core.jit import inlined
from ..._core.lanes import LaneArray, Lanes, Mask, any_lane, larger, smaller, spreader, where

__all__ = ["Lanes", "Mask", "any_lane", "larger", "smaller", "where"]

WIDTH = 8


class Rows(LaneArray):
    width = WIDTH
    data: Matrix


new_rows, spread = Rows.zeros, spreader(WIDTH)


@inlined
def clear(rows: Rows) -> None:
    for i in range(len(rows.data)):
        rows[i] = 0.0


_ROUNDER = 1.5 * 2.0**52  #: adding this and taking it off again rounds to a whole number
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(10, -1, -1))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(10, -1, -1))


@inlined
def sine_and_cosine(angle: Lanes) -> tuple[Lanes, Lanes]:
    """Taylor series of half the angle, after taking off whole turns. Good to a few units of rounding."""
    turns = (angle * (0.5 / math.pi) + _ROUNDER) - _ROUNDER
    half = 0.5 * angle - math.pi * turns
    square, sine, cosine = half * half, spread(_SINE[0]), spread(_COSINE[0])
    for k in range(1, len(_SINE)):
        sine, cosine = sine * square + _SINE[k], cosine * square + _COSINE[k]
    sine *= half
    return 2.0 * sine * cosine, 1.0 - 2.0 * sine * sine
