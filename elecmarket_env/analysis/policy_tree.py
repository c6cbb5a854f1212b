"""Policies as decision trees on an agent's observation."""

from dataclasses import dataclass

import numpy as np

from .._core.arrays import Array, Floats, Ints

MAX_DEPTH, MAX_ENTRIES = 10, 24


@dataclass(eq=False)
class Trees:
    """Several trees in one set of nodes. The roots come first, and a node's two children stand together.

    Attributes:
        entry, threshold: an observation goes to the second child if this entry is above the threshold.
        child: the first child, or the node itself if it is a leaf.
        option: the best bid for the observations that reach the node.
    """

    entry: Ints
    threshold: Floats
    child: Ints
    option: Ints

    def nodes(self, seen: Array, root: Ints, depth: Ints) -> Ints:
        """Where each row's observation ends, in its own tree cut off at its own depth."""
        node, rows = root, np.arange(len(root))
        for level in range(depth.max(initial=0)):
            is_above = seen[rows, self.entry[node]] > self.threshold[node]
            node = np.where(level < depth, self.child[node] + is_above, node)
        return node


def grow_trees(seen: Array, advantage: Floats, weight: Floats, root: Ints, roots: int) -> Trees:
    """Regression trees for `advantage[row, option]`. Each split removes the most squared error."""
    count = seen.shape[1]
    entries = np.unique(np.r_[: min(count, MAX_ENTRIES // 2), max(count - MAX_ENTRIES // 2, 0) : count])
    centred = (advantage - advantage.mean(axis=1, keepdims=True)) * weight[:, None]
    levels, first, size, node = [], 0, roots, root
    for depth in range(MAX_DEPTH + 1):
        sums = _sums(node, centred, size)
        best, entry, threshold = np.zeros(size), np.zeros(size, np.int64), np.full(size, np.inf)
        for each in entries.tolist() if depth < MAX_DEPTH else ():
            removed, at = _best_split(node, seen[:, each], centred, weight, size)
            is_better = removed > best * (1 + 1e-9) + 1e-9
            best[is_better], entry[is_better], threshold[is_better] = removed[is_better], each, at[is_better]
        splits = best > 0
        place = 2 * (splits.cumsum() - 1)
        child = np.where(splits, first + size + place, first + np.arange(size))
        levels.append((entry, threshold, child, _middle_best(sums)))
        if not splits.any():
            break
        going = splits[node]
        seen, centred, weight, node = seen[going], centred[going], weight[going], node[going]
        node = place[node] + (seen[np.arange(len(node)), entry[node]] > threshold[node])
        first, size = first + size, 2 * int(splits.sum())
    return Trees(*map(np.concatenate, zip(*levels)))


def _sums(group: Ints, values: Floats, size: int) -> Floats:
    cells = (group[:, None] * values.shape[1] + np.arange(values.shape[1])).ravel()
    return np.bincount(cells, values.ravel(), size * values.shape[1]).reshape(size, -1).astype(float)


def _middle_best(sums: Floats) -> Ints:
    """Of bids that did equally well, the middle one is the likeliest to do so on other days."""
    ties = (sums >= sums.max(axis=1, keepdims=True) - 1e-7).cumsum(axis=1)
    return (2 * ties >= ties[:, -1:]).argmax(axis=1)


def _best_split(node: Ints, x: Array, centred: Floats, weight: Floats, size: int) -> tuple[Floats, Floats]:
    """By node: the most of |mean left - mean right|^2 w_left w_right / w, and the threshold that gives it."""
    values, rank = np.unique(x, return_inverse=True)
    cells, cell = np.unique(node * len(values) + rank, return_inverse=True)
    owner, at = cells // len(values), values[cells % len(values)].astype(float)
    running = np.zeros((len(cells) + 1, centred.shape[1] + 1))
    running[1:] = np.column_stack([_sums(cell, centred, len(cells)), np.bincount(cell, weight)]).cumsum(
        axis=0
    )
    cuts = np.flatnonzero(owner[:-1] == owner[1:])
    left = running[cuts + 1] - running[owner.searchsorted(owner[cuts])]
    right = running[owner.searchsorted(owner[cuts], "right")] - running[cuts + 1]
    apart = ((left[:, :-1] / left[:, -1:] - right[:, :-1] / right[:, -1:]) ** 2).sum(axis=1)
    removed = (apart * left[:, -1] * right[:, -1] / (left[:, -1] + right[:, -1])).astype(np.float32)
    order = np.argsort(removed, kind="stable")  # the last to be written is the highest
    best, threshold = np.zeros((2, size))
    best[owner[cuts[order]]] = np.where(apart > 1e-8, removed, 0)[order]
    threshold[owner[cuts[order]]] = (at[cuts] + at[cuts + 1])[order] / 2
    return best, threshold
