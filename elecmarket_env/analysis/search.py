"""Global maximisation on the unit box, for functions with kinks, plateaus and jumps.

Several problems are searched side by side, so that each step is one batch of clearings.
"""

import math
from collections.abc import Callable

import numpy as np

from .._core.arrays import Array, Floats, Ints

#: points[problem, k, entry] -> values[problem, k], with -inf where there is none
Score = Callable[[Floats], Floats]

RESOLUTION = 1e-8  #: of an entry's range
ZOOM = np.array([-4, -3, -2, -1, 1, 2, 3, 4]) / 5  #: in steps. The next step is a fifth of this one
PASSES, SHRINKS = 3, 40


def maximise(score: Score, start: Floats, levels: Ints | None, allowance: int) -> tuple[Floats, Floats, bool]:
    """Each problem's best point and value, and whether every point was tried.

    Args:
        start: (problem, entry): a point that is worth refining.
        levels: how many evenly spaced values each entry takes. None if they are continuous.
        allowance: the most points that are scored per problem. At least 2.
    """
    problems, width = start.shape
    if levels is not None and math.prod(levels.tolist()) <= allowance:
        points = np.broadcast_to(every := lattice(levels), (problems, *every.shape))
        return *_best(points, score(points)), True

    def snap(points: Floats) -> Floats:
        return points if levels is None else np.rint(points * (levels - 1)) / (levels - 1)

    def snapped(points: Floats) -> Floats:
        return score(snap(points))

    if width == 1:
        best, value = _along_a_line(lambda x: snapped(x[..., None]), start[:, 0], allowance)
        return snap(best[:, None]), value, False
    best, value = _in_a_box(snapped, start, levels, allowance)
    return snap(best), value, False


def lattice(levels: Ints) -> Floats:
    """Every combination of levels, as (point, entry). The last entry moves fastest."""
    return np.indices(levels.tolist()).reshape(len(levels), -1).T / (levels - 1)


def _best(points: Array, values: Floats) -> tuple[Floats, Floats]:
    """The first of the highest along the last axis of `values`, which has two."""
    at = np.arange(len(values)), values.argmax(axis=1)
    return points[at], values[at]


def _along_a_line(score: Score, start: Floats, allowance: int) -> tuple[Floats, Floats]:
    """Score an even grid, then zoom in on its highest peaks and on the start."""
    count = max(allowance // 2, 2)
    depth = math.ceil(math.log(1 / (RESOLUTION * (count - 1)), 5))
    spare = (allowance - count - 1) // len(ZOOM)
    followed = min(max(spare // depth, 2), 16, count)
    grid = np.broadcast_to(np.linspace(0, 1, count), (len(start), count))
    if allowance > count:
        grid = np.column_stack([grid, start])
    values = score(grid)
    chosen = np.column_stack([_peaks(values[:, :count], followed - 1), np.full(len(start), -1)])
    best, value = (np.take_along_axis(each, chosen, axis=1).ravel() for each in (grid, values))
    step = 1 / (count - 1)
    for _ in range(min(depth, spare // followed)):
        near = np.clip(best[:, None] + step * ZOOM, 0, 1)
        found = score(near.reshape(len(start), -1)).reshape(near.shape)
        best, value = _best(np.column_stack([best, near]), np.column_stack([value, found]))
        step /= 5
    return _best(best.reshape(len(start), -1), value.reshape(len(start), -1))


def _peaks(values: Floats, count: int) -> Ints:
    """The highest local maxima. Of a plateau only the ends count, since a spike may hide beside them."""
    level = np.full((len(values), values.shape[1] + 2), -np.inf)
    level[:, 1:-1] = values.round(7)
    left, middle, right = level[:, :-2], level[:, 1:-1], level[:, 2:]
    is_peak = (middle >= np.maximum(left, right)) & (middle > np.minimum(left, right))
    return np.lexsort((-middle, ~is_peak))[:, :count]


def _in_a_box(score: Score, start: Floats, levels: Ints | None, allowance: int) -> tuple[Floats, Floats]:
    """Sample the box. From the best points, search each entry's whole range in turn, then all at once."""
    problems, width = start.shape
    rng, share = np.random.default_rng(0), allowance // 4
    line_allowance = 2 * share // (PASSES * width)
    scatter = _scatter(width, share if line_allowance >= 4 else allowance - share - 1, rng)
    points = np.concatenate([start[:, None], np.broadcast_to(scatter, (problems, *scatter.shape))], axis=1)
    values = score(points)
    starts = min(max(line_allowance // 150, 1), 8)
    top = np.argsort(-values, axis=1, kind="stable")[:, :starts]
    best = np.take_along_axis(points, top[..., None], axis=1).reshape(-1, width)
    value = np.take_along_axis(values, top, axis=1).ravel()

    def by_start(points: Floats) -> Floats:
        return score(points.reshape(problems, -1, width)).reshape(points.shape[:2])

    for entry in list(range(width)) * PASSES * (line_allowance >= 4):
        count = None if levels is None else levels[entry : entry + 1]
        _move_one(by_start, best, value, entry, count, line_allowance // starts)
    _move_all(by_start, best, value, max(share - 1, 0) // starts, levels, rng)
    return _best(best.reshape(problems, starts, width), value.reshape(problems, starts))


def _scatter(width: int, count: int, rng: np.random.Generator) -> Floats:
    """The diagonal, and random points of which many lie on the box's sides, as best bids often do."""
    diagonal = np.linspace(0, 1, min(count // 4, 257))[:, None].repeat(width, axis=1)
    return np.vstack([diagonal, rng.uniform(-0.2, 1.2, (count - len(diagonal), width)).clip(0, 1)])


def _move_one(
    score: Score, best: Floats, value: Floats, entry: int, levels: Ints | None, allowance: int
) -> None:
    """Improve `best` and `value` in place, by the best setting of one entry."""

    def varied(settings: Floats) -> Floats:
        points = best[:, None].repeat(settings.shape[1], axis=1)
        points[..., entry] = settings[..., 0]
        return score(points)

    setting, found, _ = maximise(varied, best[:, [entry]], levels, allowance)
    better = found > value
    best[better, entry], value[better] = setting[better, 0], found[better]


def _move_all(
    score: Score, best: Floats, value: Floats, allowance: int, levels: Ints | None, rng: np.random.Generator
) -> None:
    """Follow ridges, in place, with clouds of points at many distances that shrink where none is better."""
    steps = min(SHRINKS, allowance // 8)
    radius = np.full(len(best), 0.5)
    least = RESOLUTION if levels is None else 2 / (levels.min() - 1)
    for _ in range(steps):
        count = allowance // steps
        cloud = rng.normal(size=(count, best.shape[1])) * rng.uniform(size=(count, 1)) ** 2
        near = np.clip(best[:, None] + radius[:, None, None] * cloud, 0, 1)
        point, found = _best(near, score(near))
        better = found > value
        best[better], value[better] = point[better], found[better]
        radius = np.maximum(radius * np.where(better, 0.9, 0.4), least)
