"""A round's info: as arrays for a batch, or as plain numbers for one copy."""

from typing import Any

from ..game.round import Round
from ..game.settlement import ACCOUNTS, REWARD, TOTALS

Info = dict[str, Any]


def as_arrays(played: Round, more: Info) -> Info:
    books = played.books
    info = dict(zip(ACCOUNTS + TOTALS, (*books.accounts[:REWARD].copy(), *books.totals.copy())))
    info["status"] = played.job.status.copy()
    return info | more


def by_agent(played: Round, agents: list[str], more: Info) -> tuple[dict[str, float], dict[str, Info]]:
    """The first copy's rewards and info in plain numbers, read straight from the books for speed."""
    profit, revenue, dispatch, price, reward = played.books.accounts[:, 0].tolist()
    (mean_lmp,), (mean_price,), (shed,) = played.books.totals[:, :1].tolist()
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
    for key, values in more.items():
        for i, info in enumerate(infos.values()):
            info[key] = values.item(0, i) if values.ndim > 1 else values.item(0)
    return dict(zip(agents, reward)), infos
