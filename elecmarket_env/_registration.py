"""The ids under which Gymnasium and PettingZoo make our environments."""

from types import ModuleType

from ._core.lazy import when_imported


def register_ids() -> None:
    """Give each library its ids once it is imported, so that a program without it need not load it."""
    when_imported("gymnasium", _register_with_gymnasium)
    when_imported("pettingzoo", _register_with_pettingzoo)


def _register_with_gymnasium(gymnasium: ModuleType) -> None:
    gymnasium.register(
        "ElecMarket-v0",
        entry_point="elecmarket_env._factories:gym_env",
        vector_entry_point="elecmarket_env._factories:gym_vector_env",
    )


def _register_with_pettingzoo(pettingzoo: ModuleType) -> None:
    pettingzoo.register("parallel", "elecmarket_env/ElecMarket-v0", "elecmarket_env:parallel_env")
    pettingzoo.register("aec", "elecmarket_env/ElecMarket-v0", "elecmarket_env:env")
