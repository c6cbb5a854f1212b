"""Each seller climbs its own profit through the differentiable clearing. Needs the extra `deep`.

python baselines/gradient_ascent.py [STEPS]
"""

import sys

import torch

import elecmarket_env as em

game = em.Game("ieee9-congested")  # three sellers, who scale their whole curves, and three buyers at cost
units = game.scenario.case.units
intercept, slope = torch.tensor(units.intercept), torch.tensor(units.slope)
markups = torch.zeros(3, dtype=torch.float64, requires_grad=True)

for _ in range(int(sys.argv[1]) if len(sys.argv) > 1 else 200):
    factor = torch.cat([1 + markups, torch.ones(3)])
    lmp, q = em.analysis.differentiable_clear(game.market, intercept=factor * intercept, slope=factor * slope)
    profit = (lmp[units.bus.tolist()] - intercept - slope * q / 2) * q
    own_slopes = [torch.autograd.grad(profit[i], markups, retain_graph=True)[0][i] for i in range(3)]
    markups.data = (markups.data + 5e-4 * torch.stack(own_slopes)).clamp(min=0)

bids = markups.detach().numpy()
print(f"markups {bids.round(4)}, NashConv {em.analysis.nash_conv(game, bids).total:.2g} $/h")
