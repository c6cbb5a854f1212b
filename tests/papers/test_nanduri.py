"""Nanduri and Das (2007), on a short form of configs/nanduri2007.toml."""

from pathlib import Path

import numpy as np

import elecmarket_env as em

CONFIG = Path(__file__).parents[2] / "configs" / "nanduri2007.toml"


def test_the_robust_orderings(tmp_path):
    lines = [line for line in CONFIG.read_text().splitlines() if "long_run" not in line]
    text = "\n".join(lines).replace("evaluation_rounds = 200", "evaluation_rounds = 40")
    (tmp_path / "short.toml").write_text(text)
    tables = em.run_study(tmp_path / "short.toml", tmp_path / "out", workers=1).tables
    results = tables["results"]
    assert not any(results["dc_fallback_rounds"]) and np.allclose(results["hhi"], 1257.07, atol=0.01)
    # [paper or random, auction, load, congestion]
    rmpi, lerner = (
        np.reshape(results[key], (2, 3, 2, 2, 10)).mean(axis=-1) for key in ("rmpi", "mean_lerner")
    )
    assert (rmpi[:, :, 1] > rmpi[:, :, 0]).all()
    assert (rmpi[:, 0] > rmpi[:, 2]).all() and (lerner[:, 0] > lerner[:, 2]).all()
    assert (lerner[1, 1] > lerner[1, 0]).all()  # random bids alone put discriminatory first
    effects = {
        row["effect"]: row["p"]
        for row in tables["anova"]
        if row["agent"] == "paper" and row["error_from"] == "seeds"
    }
    assert effects["auction"] < 0.01 and effects["load"] < 0.01
