"""NashConv over whole episodes: what the summary's budget finds beside the default one, and the CPU time.

python -m benchmarks.across_time
"""

import time

import elecmarket_env as em

from .common import print_header, print_machine, print_row


def main() -> None:
    print_machine()
    games = {
        "rts24-year": em.Game("rts24-year"),
        "pjm5, two ramps": em.Game("pjm5", ramp_limits={3: 50, 5: 50}),
    }
    print_header("market", "call", "NashConv, $/h", "with foresight", "CPU s", "the training's CPU s")
    for name, game in games.items():
        em.train(game, rounds=100, seeds=1).summary()  # loads the kernels
        start = time.process_time()
        training = em.train(game, rounds=10_000)
        trained = time.process_time()
        summary = training.summary()
        summed_up = time.process_time()
        found = em.nash_conv(training)
        figures = summary["nash_conv"], summary["foresight_gain"], summed_up - trained
        print_row(name, "summary", *figures, trained - start)
        figures = found.total.mean(), found.foresight_gain.sum(axis=1).mean(), time.process_time() - summed_up
        print_row(name, "em.nash_conv", *figures, trained - start)


if __name__ == "__main__":
    main()
