"""The processor time of a fresh process, up to its first step or to its help, beside the last release.

python -m benchmarks.start_up
"""

import os

from .common import RELEASE, beside_release, print_header, print_machine, print_row


def first_step(scenario: str, compiles: bool = False) -> float:
    import os
    import tempfile
    import time

    with tempfile.TemporaryDirectory() as empty:
        os.environ |= {"NUMBA_CACHE_DIR": empty} if compiles else {}
        import elecmarket_env as em

        env = em.parallel_env(scenario)
        env.reset(seed=0)
        env.step({agent: env.action_space(agent).sample() for agent in env.agents})
        return time.process_time()


def command(*words: str) -> float:
    import resource
    import subprocess
    import sys

    subprocess.run([sys.executable, "-m", "elecmarket_env", *words], capture_output=True, check=True)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def libraries() -> float:
    """What no step can do without."""
    import gc
    import time

    gc.disable()
    import numba  # noqa: F401
    import pettingzoo  # noqa: F401
    from pydantic import BaseModel, Field  # noqa: F401

    return time.process_time()


def main() -> None:
    # As in an installed package, Python keeps its bytecode. Idle BLAS threads would count as work.
    os.environ |= {"PYTHONDONTWRITEBYTECODE": "", "OPENBLAS_NUM_THREADS": "1"}
    print_machine("scipy", "gymnasium", "pettingzoo", "pydantic")
    print_header("work", f"{RELEASE}, s", "now, s", "ratio")
    for work, repeats, measure, *arguments in [
        ("import to the first step of `pjm5`", 15, first_step, "pjm5"),
        ("the same for `ieee118`", 9, first_step, "ieee118"),
        ("importing numba, PettingZoo and pydantic alone", 9, libraries),
        ("`elecmarket --help`", 9, command, "--help"),
        ("`elecmarket clear pjm5`", 5, command, "clear", "pjm5"),
        ("the first step of `pjm5` ever, which compiles", 1, first_step, "pjm5", True),
    ]:
        release, ours = beside_release(measure, *arguments, repeats=repeats)
        print_row(work, release, ours, ours / release)


if __name__ == "__main__":
    main()
