"""The clearing as a PyTorch function. Importing this loads torch."""

from typing import Any

import numpy as np
import torch

from ..clearing import Market
from ..clearing.sensitivity import AT_BOTTOM, AT_TOP, MARGINAL
from .derivatives import by_offers_and_load
from .point import clear_point

INPUTS = ("intercept", "slope", "pmin", "pmax", "load")


class Clear(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, market: Market, *inputs: torch.Tensor | None) -> tuple[torch.Tensor, torch.Tensor]:
        given = {
            name: x.detach().cpu().double().numpy().copy() for name, x in zip(INPUTS, inputs) if x is not None
        }
        ctx.point = point = clear_point(market, None, given.pop("load", None), given)
        ctx.kinds = [None if x is None else (x.shape, x.dtype, x.device) for x in inputs]
        first = next((x for x in inputs if x is not None and x.is_floating_point()), torch.zeros(0).double())
        results = point.unbatch({"lmp": point.job.lmp, "dispatch": point.job.dispatch})
        lmp, dispatch = (torch.tensor(x, dtype=first.dtype, device=first.device) for x in results.values())
        return lmp, dispatch

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, *weights: torch.Tensor) -> tuple[torch.Tensor | None, ...]:
        point, wants_load = ctx.point, ctx.needs_input_grad[-1]
        on_lmp, on_dispatch = (np.atleast_2d(x.cpu().double().numpy())[:, None] for x in weights)
        s, job = point.differentiate(dispatch=True, load=wants_load), point.job
        on_handle = (on_lmp @ s.lmp_by_handle + on_dispatch @ s.dispatch_by_handle)[:, 0]
        on_handle = on_handle * point.market.case.units.in_service
        gradients = {
            "intercept": on_handle * (s.state == MARGINAL),
            "slope": on_handle * (s.state == MARGINAL) * job.dispatch,
            "pmin": on_handle * (s.state == AT_BOTTOM),
            "pmax": on_handle * ((s.state == AT_TOP) & (job.dispatch >= job.offers.pmax - 1e-4)),
        }
        if wants_load:
            slopes = by_offers_and_load(point, s)
            gradients["load"] = (on_lmp @ slopes["lmp_by_load"] + on_dispatch @ slopes["dispatch_by_load"])[
                :, 0
            ]
        return None, *(
            torch.tensor(gradients[name]).sum_to_size(kind[0]).to(dtype=kind[1], device=kind[2])
            if needed
            else None
            for name, kind, needed in zip(INPUTS, ctx.kinds, ctx.needs_input_grad[1:])
        )
