"""Small cases for tests: written by hand, or drawn at random."""

import numpy as np

import elecmarket_env as em


def tables(loads, lines=(), units=(), shunts=None):
    """A PYPOWER dict.

    loads: {bus: MW}; the first bus is the reference.
    lines: (from, to, reactance, limit); units: (bus, pmax, intercept[, slope[, pmin]]).
    """
    bus = np.array(
        [[number, 1, load, 0, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9] for number, load in loads.items()], float
    )
    bus[0, 1] = 3
    bus[:, 4] = [(shunts or {}).get(number, 0) for number in loads]
    units = [(*unit, 0, 0)[:5] for unit in units]
    return {
        "version": "2",
        "baseMVA": 100.0,
        "bus": bus,
        "branch": np.array(
            [[f, t, 0, x, 0, limit, 0, 0, 0, 0, 1, -360, 360] for f, t, x, limit in lines], float
        ).reshape(-1, 13),
        "gen": np.array(
            [[at, 0, 0, 100, -100, 1, 100, 1, pmax, pmin] for at, pmax, _, _, pmin in units], float
        ),
        "gencost": np.array([[2, 0, 0, 3, b / 2, a, 0] for _, _, a, b, _ in units], float),
    }


def make_case(*args, **kwargs):
    return em.load_case(tables(*args, **kwargs))


def random_tables(seed, round_numbers):
    """A grid with every oddity that a file may hold. Round numbers make ties and degenerate points common."""
    rng = np.random.default_rng(seed)

    def draw(low, high, step):
        value = rng.uniform(low, high)
        return step * round(value / step) if round_numbers else value

    def chance(p):
        return rng.random() < p

    n = int(rng.integers(1, 16))
    numbers = (rng.permutation(900)[:n] + 1).tolist()
    loads = {number: draw(-15, 70, 10) * chance(0.7) for number in numbers}
    pairs = [(numbers[i], numbers[rng.integers(i)]) for i in range(1, n) if chance(0.95)]
    pairs += [tuple(rng.choice(numbers, 2, replace=False)) for _ in range(rng.integers(n))]
    lines = [(*pair, draw(0.06, 0.34, 0.1), draw(20, 120, 20) * chance(0.7)) for pair in pairs]
    lines += [
        (t, f, x, limit) if chance(0.5) else (f, t, x, limit) for f, t, x, limit in lines if chance(0.1)
    ]
    sloped = rng.choice([0, 0.5, 1])
    units = []
    for _ in range(rng.integers(1, n + 6)):
        pmax, slope = draw(0, 160, 20), draw(0.04, 0.3, 0.1) * chance(sloped)
        pmin = min(pmax, draw(0, 50, 10)) * chance(0.2)
        limits = (-pmin, -pmax) if chance(0.15) else (pmax, pmin)
        units.append((rng.choice(numbers), limits[0], draw(-5, 45, 10), slope, limits[1]))
    case = tables(loads, lines, units, {number: draw(0, 10, 10) for number in numbers if chance(0.1)})
    case["gencost"] = np.pad(case["gencost"], ((0, 0), (0, 5)))
    for row, (_, pmax, price, _, pmin) in enumerate(units):
        if chance(0.2) and pmin < pmax:
            output = np.linspace(pmin, pmax, rng.integers(2, 5))
            prices = price + np.cumsum([draw(0, 12, 10) for _ in output])
            cost = np.cumsum(prices * np.diff(output, prepend=0))
            case["gencost"][row, : 4 + 2 * len(output)] = [
                1,
                0,
                0,
                len(output),
                *np.column_stack([output, cost]).ravel(),
            ]
        case["gen"][row, 7] = chance(0.93)
    zero_used = False
    for line in case["branch"]:
        line[10] = chance(0.95)
        if chance(0.06) and not zero_used:  # two could form a loop, whose flows the reference leaves open
            line[3], zero_used = 0, True
        elif chance(0.03):
            line[3] = -0.0137
        elif chance(0.1):
            line[8:10] = rng.uniform(0.9, 1.1), draw(-3, 3, 1)
        elif chance(0.1):
            line[11:13] = -draw(2, 8, 1), draw(2, 8, 1) if chance(0.7) else 360
    if n > 2 and chance(0.1):
        case["bus"][-1, 1] = 4
    if n > 2 and chance(0.15):
        case["dcline"] = np.zeros((1, 17))
        case["dcline"][0, [0, 1, 2, 9, 10, 15, 16]] = (
            *numbers[:2],
            1,
            -20 * chance(0.5),
            40,
            chance(0.3),
            0.05 * chance(0.5),
        )
    return case


def round_bids(case, seed, count):
    """Arguments of `Market.clear` in multiples of ten, so that many members tie or are degenerate."""
    rng = np.random.default_rng(seed)
    return {
        "intercept": 10.0 * rng.integers(0, 5, (count, len(case.units))),
        "load": 10.0 * rng.integers(0, 5, (count, len(case.buses))),
    }


def random_ac_tables(seed, round_numbers):
    """`random_tables` with losses, charging and reactive load. Round numbers leave many lines lossless."""
    case, rng = random_tables(seed, round_numbers), np.random.default_rng([seed, 1])
    bus, branch = case["bus"], case["branch"]
    branch[branch[:, 3] == 0, 3] = 1e-4
    lossy = rng.random(len(branch)) < (0.4 if round_numbers else 0.95)
    branch[:, 2] = abs(branch[:, 3]) * rng.uniform(0.05, 0.3, len(branch)) * lossy
    branch[:, 4] = rng.uniform(0, 0.04, len(branch)) * lossy
    bus[:, 3] = bus[:, 2] * rng.uniform(-0.1, 0.4, len(bus))
    bus[:, 5] = 5 * (rng.random(len(bus)) < 0.1)
    return case
