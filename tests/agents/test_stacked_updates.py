"""The stacked learners' arithmetic, against Stable-Baselines3, autograd and SciPy."""

import numpy as np
import pytest
from scipy import stats

import elecmarket_env as em
from elecmarket_env.agents import make_agent
from elecmarket_env.agents.teams import Layout, Transition

torch = pytest.importorskip("torch")
pytest.importorskip("stable_baselines3")

from elecmarket_env.agents.stacked import distributions, scaling  # noqa: E402

CONTINUOUS = {"actions": "continuous"}


def random_round(game, rng, rows, truncated=False, state_size=4):
    space, agents = game.observation_spaces["genco_0"], len(game.agents)
    shape = (rows, agents, np.prod(game.bid_shape[1:], dtype=int))
    is_continuous = game.scenario.settings.actions == "continuous"
    actions = rng.uniform(-0.9, 0.9, shape) if is_continuous else rng.integers(0, 31, shape).astype(float)
    before, after = rng.integers(0, space.nvec, (2, rows, agents, len(space.nvec)))
    states = rng.normal(size=(2, rows, state_size)).astype(np.float32)
    return Transition(before, actions, rng.normal(size=(rows, agents)), after, truncated, *states)


def team_of(kind, game, runs=1, num_envs=1, **options):
    members = [make_agent(kind, game.seat(name, range(runs)), **options) for name in game.agents]
    layout = Layout(runs, num_envs, None, 4, (len(members), int(np.prod(game.bid_shape[1:]))))
    return members, members[0].new_team(members, list(range(len(members))), layout)


@pytest.mark.parametrize(
    ("settings", "activation", "normalize"),
    [({}, "tanh", True), ({"blocks": 2}, "relu", False), (CONTINUOUS | {"blocks": 2}, "tanh", True)],
)
def test_ippo_makes_the_same_updates_as_sb3(settings, activation, normalize):
    """Two rollouts from two markets, with the ends of episodes inside them and a ratio that is clipped."""
    game, rng = em.Game("pjm5", strategic=["genco_0"], **settings), np.random.default_rng(0)
    same = {"net_arch": [16, 8], "activation_fn": activation, "n_epochs": 6, "learning_rate": 0.01}
    same |= {"ent_coef": 0.05, "gamma": 0.9, "clip_range": 0.05, "normalize_advantage": normalize}
    (ours,), team = team_of("ippo", game, num_envs=2, n_steps=10, **same)
    theirs = make_agent("ppo", game.seat("genco_0"), n_steps=20, **same)

    policy, arrays = theirs.models[0].policy, ours.state_dict()
    pairs = [(arrays["actor/weights"][0, ours.actor.free], policy.log_std)] if "actions" in settings else []
    for name, shape, modules in (
        ("actor", ours.actor, [*policy.mlp_extractor.policy_net[::2], policy.action_net]),
        ("critic", team.critic, [*policy.mlp_extractor.value_net[::2], policy.value_net]),
    ):
        for (matrix, bias), module in zip(shape.layers(arrays[f"{name}/weights"][0]), modules, strict=True):
            pairs += [(matrix, module.weight), (bias[:, 0], module.bias)]
    for own, other in pairs:
        own[:] = other.detach().numpy()
    before = arrays["actor/weights"].copy()

    played = random_round(game, rng, 2)
    for step in range(20):
        fresh = random_round(game, rng, 2, truncated=step % 7 == 6)
        played = fresh if played.truncated else fresh._replace(observations=played.next_observations)
        team.learn(played)
        theirs.learn_batch(*(each[:, 0] for each in played[:4]), played.truncated)
    assert abs(arrays["actor/weights"] - before).max() > 0.05
    for own, other in pairs:
        np.testing.assert_allclose(own, other.detach().numpy(), atol=1e-4)


def test_a_clipped_action_has_the_probability_of_its_tail():
    means = torch.tensor([[[0.3, 0.8, -2.0, 0.1]]], dtype=torch.float64, requires_grad=True)
    log_spread = torch.tensor([[-0.5]], dtype=torch.float64, requires_grad=True)
    actions, weights = torch.tensor([[[1.0, -1.0, -1.0, 0.4]]]), torch.tensor([[[1.0, -2.0, 3.0, 0.5]]])
    log_prob, backward = distributions.ClippedNormal(1).score(means, log_spread, actions)
    laws = [stats.norm(mean, np.exp(-0.5)) for mean in means.detach().ravel().tolist()]
    expected = [laws[0].logsf(1), laws[1].logcdf(-1), laws[2].logcdf(-1), laws[3].logpdf(0.4)]
    assert log_prob.detach().ravel().tolist() == pytest.approx(expected)
    by_autograd = torch.autograd.grad((weights * log_prob).sum(), [means, log_spread])
    torch.testing.assert_close(backward(weights, 0.0), by_autograd)


def test_discrete_actions_are_drawn_by_their_softmax():
    chances, grid = np.array([0.2, 0.5, 0.3, 0.9, 0.1]), np.tile((np.arange(100)[:, None] + 0.5) / 100, 2)
    drawn = distributions.Categorical((3, 2)).drawn(np.tile(np.log(chances) + 3, (100, 1)), None, grid)
    assert [*np.bincount(drawn[:, 0]), *np.bincount(drawn[:, 1])] == [20, 50, 30, 90, 10]


def test_moments_are_those_of_all_samples_so_far():
    samples, moments = np.random.default_rng(0).normal(5, 2, (1, 1, 30, 2)), scaling.new_moments(1, 2)[None]
    for part in np.split(samples, [3, 20], axis=2):
        scaling.add_samples(moments, part)
    np.testing.assert_allclose(moments[0, 0], [[30, 30], samples[0, 0].mean(0), samples[0, 0].var(0)])


def test_matd3_follows_the_gradients_of_its_losses():
    """One update on a buffer of one round. Adam's first mean is a tenth of the gradient."""
    game = em.Game("pjm5", strategic=["genco_0", "genco_4"], blocks=2, **CONTINUOUS)
    plain = {"normalize_observations": False, "normalize_reward": False, "target_policy_noise": 0}
    once = {"learning_starts": 0, "train_freq": 1, "gradient_steps": 1, "policy_delay": 1}
    members, team = team_of("matd3", game, net_arch=[8], saturation_penalty=0.3, tau=0.25, **plain | once)
    rng = np.random.default_rng(0)
    for member in members:
        for name, array in member.state_dict().items():
            if name.endswith(("weights", "target")):
                array[:] = rng.normal(0, 0.4, array.shape)
    old = [{name: torch.tensor(array.copy())[0] for name, array in m.state_dict().items()} for m in members]
    played = random_round(game, rng, 1)
    team.learn(played)

    def through(shape, weights, *inputs):
        (first, first_bias), (last, last_bias) = shape.layers(weights)
        return last @ (first @ torch.cat(inputs) + first_bias[:, 0]).relu() + last_bias[:, 0]

    actor, critic = members[0].actor, team.critic
    seen, then = (torch.tensor(members[0].inputs(played[i][0])) for i in (0, 3))
    state, next_state, taken = (torch.tensor(a[0]).float() for a in (*played[5:], played.actions))
    next_actions = [through(actor, each["actor/target"], own).tanh() for each, own in zip(old, then)]
    for i, (was, new) in enumerate(zip(old, (member.state_dict() for member in members))):
        twins = ("critic", "second_critic")
        values = [
            through(critic, was[f"{name}/target"], *next_actions, then[i], next_state) for name in twins
        ]
        target, losses = played.rewards[0, i] + members[i].options.gamma * min(values), {}
        for name in twins:
            weights = was[f"{name}/weights"].requires_grad_()
            losses[name] = (through(critic, weights, *taken, seen[i], state) - target) ** 2
        raw = [through(actor, each["actor/weights"].requires_grad_(), own) for each, own in zip(old, seen)]
        value = through(critic, torch.tensor(new["critic/weights"][0]), *map(torch.tanh, raw), seen[i], state)
        losses["actor"] = 0.3 * raw[i].square().sum() - value
        for name, loss in losses.items():
            (gradient,) = torch.autograd.grad(loss, was[f"{name}/weights"])
            assert gradient.abs().max() > 0.01
            np.testing.assert_allclose(10 * new[f"{name}/gradient_mean"][0], gradient, rtol=1e-3, atol=1e-5)
            moved = 0.75 * was[f"{name}/target"].numpy() + 0.25 * new[f"{name}/weights"][0]
            np.testing.assert_allclose(new[f"{name}/target"][0], moved, atol=1e-6)


@pytest.mark.parametrize("kind", ["ippo", "mappo", "matd3"])
def test_huge_rewards_of_one_agent_in_one_run_reach_no_other_network(kind):
    """Without scaling, they would swamp any shared gradient norm or step size. With it, any shared moments.

    matd3 makes one update, as later ones rightly meet the other's changed policy.
    """
    game = em.Game("pjm5", strategic=["genco_0", "genco_4"], **CONTINUOUS)
    once = {"learning_starts": 0, "train_freq": 12, "gradient_steps": 1, "policy_delay": 1}
    options = once if kind == "matd3" else {"n_steps": 6, "batch_size": 4, "n_epochs": 2}

    def learnt(factor, normalize):
        members, team = team_of(kind, game, runs=2, net_arch=[16], normalize_reward=normalize, **options)
        rng = np.random.default_rng(0)
        for step in range(12):
            played = random_round(game, rng, 2)
            played.rewards[0, 0] *= factor if step % 2 else 1
            if kind != "matd3":
                played.observations[0, 0] *= factor == 1
            team.learn(played)
        return [[{k: v[run] for k, v in each.state_dict().items()} for each in members] for run in (0, 1)]

    for normalize in (False, True):
        calm, wild = learnt(1, normalize), learnt(1e6, normalize)
        assert (calm[0][0]["critic/weights"] != wild[0][0]["critic/weights"]).any()
        np.testing.assert_equal([calm[0][1], calm[1]], [wild[0][1], wild[1]])
