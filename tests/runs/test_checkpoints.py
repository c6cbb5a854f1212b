import shutil
import threading

import numpy as np
import pytest

import elecmarket_env as em
from elecmarket_env.runs.checkpoints import Checkpoint
from elecmarket_env.runs.folder import claim_folder
from elecmarket_env.training.defaults import with_default_settings
from elecmarket_env.training.loop import Trainer

REPLAY = {"learning_starts": 8, "batch_size": 8, "train_freq": 4, "net_arch": [8], "buffer_size": 20}
NOISY = {"load_sd": 0.05}


@pytest.mark.parametrize(
    ("scenario", "settings", "agent", "options"),
    [
        ("pjm5", NOISY | {"history": 2}, "q_learning", {}),
        ("pjm5", NOISY, "r_learning", {}),
        ("ieee9", {"strategic": "all"}, "roth_erev", {}),
        ("pjm5", NOISY, "regret_matching", {}),
        ("pjm5", NOISY, "mappo", {"n_steps": 8, "num_envs": 1, "net_arch": [8]}),
        ("pjm5", NOISY, "matd3", {"learning_starts": 8, "num_envs": 1, "batch_size": 8, "net_arch": [8]}),
        ("pjm5", NOISY, "ppo", {"n_steps": 8, "batch_size": 8, "net_arch": [8]}),
        ("pjm5", NOISY, "dqn", REPLAY),
        ("pjm5", NOISY, "sac", REPLAY),
        ("pjm5", NOISY, "mappo", {"n_steps": 4, "batch_size": 4, "net_arch": [8]}),
        ("pjm5", NOISY, "matd3", REPLAY),
        ("rts24-year", NOISY | {"strategic": "sellers"}, "q_learning", {}),
        ("ac12", NOISY, "q_learning", {}),
        ("pjm5", NOISY | {"market": "day_ahead"}, "q_learning", {}),
        ("pjm5", NOISY | {"market": "day_ahead", "commitment": "optimal"}, "random", {}),
    ],
)
def test_a_training_goes_on_exactly(scenario, settings, agent, options, tmp_path, capsys):
    def trainer():
        loaded = with_default_settings(em.load_scenario(scenario, **settings), agent)
        rounds = 30 * (24 if loaded.profile else 1)  # through time, checkpoints fall between days
        return Trainer(em.Game(loaded, threads=2), agent, rounds, [3, 4], 3, options)

    def save_once(_):
        played.append(1)
        checkpoint.seconds = 0 if len(played) == 12 else np.inf

    path, played = tmp_path / "checkpoints/training.pickle", []
    checkpoint = Checkpoint(path)
    whole = trainer().run(save_once, checkpoint)
    is_pickled = agent in ("ppo", "dqn", "sac")  # these hold models of another library
    assert [file.suffix for file in path.parent.iterdir()] == [".pickle" if is_pickled else ".arrays"]
    resumed = trainer().run(None, Checkpoint(path))
    err = capsys.readouterr().err
    assert "warning" not in err and f"Resuming at round {whole.curve_rounds[12]} of" in err
    np.testing.assert_equal([resumed.curves, resumed.evaluation], [whole.curves, whole.evaluation])
    for name, agent in whole.agents.items():
        np.testing.assert_equal(resumed.agents[name]._arrays(), agent._arrays())


@pytest.fixture
def saved(tmp_path):
    claim_folder(tmp_path / "run", {"seed": 0})
    checkpoint = Checkpoint(tmp_path / "run/checkpoints/a.pickle", 0)
    checkpoint.load()
    checkpoint.save_if_due("first")
    return checkpoint


def test_a_damaged_checkpoint_is_not_used(saved, capsys):
    assert saved.load() == "first"
    saved.path.write_bytes(saved.path.read_bytes().replace(b"first", b"worst"))
    assert saved.load() is None and "starts again" in capsys.readouterr().err


def test_a_checkpoint_stays_out_of_another_run(saved, tmp_path):
    content = saved.path.read_bytes()
    shutil.rmtree(tmp_path / "run")
    claim_folder(tmp_path / "run", {"seed": 1})
    saved.save_if_due("second")
    assert not saved.path.exists()
    saved.path.parent.mkdir()
    saved.path.write_bytes(content)
    assert Checkpoint(saved.path).load() is None


def test_what_cannot_be_pickled_costs_only_the_checkpoints(saved, capsys):
    for _ in range(2):
        saved.save_if_due(threading.Lock())
    assert capsys.readouterr().err.count("cannot be pickled") == 1 and saved.load() == "first"
