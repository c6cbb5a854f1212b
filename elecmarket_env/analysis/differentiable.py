"""Gradients through the clearing, for users who have PyTorch."""

from typing import Any

from .._core.arrays import as_floats
from .._core.errors import InputError, brief, suggest
from .._core.extras import import_extra
from ..clearing import Market


def differentiable_clear(market: Market, **arguments: Any) -> tuple[Any, Any]:
    """`Market.clear` for PyTorch: returns the tensors `lmp, dispatch`, and needs the extra `deep`.

    Gradients flow to `intercept`, `slope`, `pmin`, `pmax` and `load`, the only keywords that it takes.
    At a kink they hold for one side. A member that does not clear has NaN for its results and gradients.
    """
    torch = import_extra("torch", "deep", "differentiable_clear")
    from .autograd import INPUTS, Clear  # noqa: PLC0415

    if not isinstance(market, Market):
        raise InputError(f"differentiable_clear needs a Market, such as game.market, got {brief(market)}.")
    for name, value in arguments.items():
        if name not in INPUTS:
            raise InputError(f"differentiable_clear takes no argument {name!r}. {suggest(name, INPUTS)}")
        if value is not None and not isinstance(value, torch.Tensor):
            arguments[name] = torch.tensor(as_floats(value, name))
    return Clear.apply(market, *map(arguments.get, INPUTS))
