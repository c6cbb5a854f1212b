"""The info of the last round: as arrays for a batch, or as plain numbers for one copy."""

from typing import Any

from ..game.episodes import Episodes
from ..rules.settlement import ACCOUNTS, REWARD, TOTALS

Info = dict[str, Any]


def as_arrays(episodes: Episodes) -> Info:
    played, accounts = episodes.shown, episodes.shown.accounts
    info = dict(zip(ACCOUNTS + TOTALS, (*accounts.agents[:REWARD].copy(), *accounts.totals.copy())))
    info["status"] = played.job.status.copy()
    return info | episodes.info(played)


def by_agent(episodes: Episodes) -> tuple[dict[str, float], dict[str, Info]]:
    """The first copy's rewards and info in plain numbers, read straight from the accounts for speed."""
    played, agents = episodes.shown, episodes.game.agents
    profit, revenue, dispatch, price, reward = played.accounts.agents[:, 0].tolist()
    (mean_lmp,), (mean_price,), (shed,) = played.accounts.totals[:, :1].tolist()
    status = played.job.status.item(0)
    infos = {
        name: {
            "profit": profit[i],
            "revenue": revenue[i],
            "dispatch": dispatch[i],
            "price": price[i],
            "mean_lmp": mean_lmp,
            "mean_price": mean_price,
            "shed": shed,
            "status": status,
        }
        for i, name in enumerate(agents)
    }
    for key, values in episodes.info(played).items():
        for i, info in enumerate(infos.values()):
            if values.ndim > 2:
                info[key] = values[0, i]
            else:
                info[key] = values.item(0, i) if values.ndim > 1 else values.item(0)
    return dict(zip(agents, reward)), infos
