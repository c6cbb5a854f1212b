"""The market of Calvano, Calzolari, Denicolò and Pastorello (2020), as a rule."""

import numpy as np

import elecmarket_env as em


class LogitDemand(em.Rule):
    """Firm i sells w_i / (1 + w_1 + w_2) at its price p_i, with w = exp((2 - p) / 0.25). Its cost is 1."""

    def payments(self, played):
        weight = np.exp((2 - played.bids) / 0.25)
        sold = weight / (1 + weight.sum(axis=1, keepdims=True))
        return (played.bids - 1) * sold - played.profit  # in place of what the auction paid
