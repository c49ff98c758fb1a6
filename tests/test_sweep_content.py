"""A resumed sweep keeps a point only if nothing in it has changed."""

import functools
import os
import shutil
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
import torch
from stable_baselines3 import PPO

import hetnet_agents as ha
import hetnet_baselines as hb
from by_hand import CITY, DAILY, TRACE
from hetnet_gym import Episode

TINY = {"n_cells": 4, "n_slots": 4}
OVER = {"switch_cost": [0, 4]}


def swept(out, env_id, policies, **keywords):
    """The costs, and whether anything was played for them."""
    played = []
    table = hb.sweep(env_id, OVER, policies, 2, out=out, resume=True, progress=lambda *_: played.append(1), **keywords)
    return table.cost.tolist(), bool(played)


def a_map(path, k):
    gym.make(CITY, layout_seed=k, cells_per_cluster=1).unwrapped.city.save(path / "map.npz", overwrite=True)
    return CITY, ["always_off"], {"city": path / "map.npz", "n_slots": 2}


def a_trace(path, k):
    load = 1.0 + np.arange(5 * 24 * 3).reshape(-1, 3) % 7
    load[0] += 50 * k  # a training day, which only moves the scale
    np.savetxt(path / "trace.csv", load, delimiter=",", fmt="%.1f")
    return TRACE, ["always_off"], {"traffic": path / "trace.csv", "slot_minutes": 60, "header": False}


def a_site_list(path, k):
    (path / "sites.csv").write_text(f"x,y\n100,0\n0,{200 + 100 * k}\n")
    return DAILY, ["always_off"], {"sites": path / "sites.csv", "n_slots": 2}


def a_generator(path, k):
    def generator(rng):
        return Episode([[100, 0]], rng.uniform(0, 0.1 + k, (2, 1)), [1e-3, 1e-3])

    return DAILY, ["always_off"], {"generator": generator}


def a_setting(path, k):
    return DAILY, lambda env: {"mine": hb.make_policy("hysteresis", env, margin=7 * k)}, TINY


def a_seed(path, k):
    return DAILY, lambda env: {"mine": hb.make_policy("probability", env, seed=k)}, TINY


def a_closure(path, k):
    return DAILY, {"mine": lambda obs: obs[:4] > -9 * k}, TINY


def some_code(path, k):
    return DAILY, {"mine": (lambda obs: obs[:4] > 9) if k else (lambda obs: obs[:4] < 9)}, TINY


class Above:
    def __init__(self, level):
        self.level = np.array([level])

    def predict(self, obs):
        return obs[:4] > self.level


def an_attribute(path, k):
    return DAILY, {"mine": Above(-9 * k)}, TINY


def a_partial(path, k):
    return DAILY, {"mine": functools.partial(Above.predict, Above(-9 * k))}, TINY


def a_wrapper(path, k):
    def policies(env):
        return {"mine": (Above(0), gym.wrappers.TransformObservation(env, lambda obs: obs + 9 * k, None))}

    return DAILY, policies, TINY


def some_weights(path, k):
    model = PPO("MlpPolicy", gym.make(DAILY, **TINY), seed=0)
    with torch.no_grad():
        model.policy.action_net.bias[k::2] = 9
    return DAILY, {"mine": model}, TINY


CASES = [a_map, a_trace, a_site_list, a_generator, a_setting, a_seed, a_closure, some_code, an_attribute, a_partial]


@pytest.mark.parametrize("case", [*CASES, a_wrapper, some_weights])
def test_a_point_is_played_again_if_and_only_if_its_content_changed(tmp_path, monkeypatch, case):
    monkeypatch.setattr("hetnet_gym.internal.style.png", lambda *_: b"")  # the figure is most of the time
    monkeypatch.setattr("hetnet_gym.internal.style.pdf", lambda *_: b"")

    def run(k, out="sweep"):
        env_id, policies, keywords = case(tmp_path, k)
        return swept(out and tmp_path / out, env_id, policies, **keywords)

    first, _ = run(0)
    assert run(0) == (first, False)
    assert run(1) == run(1, out=None) != (first, True)


POLICY = """
import numpy as np
LEVELS = {{"low", "high", "other"}}
class Rule:
    def predict(self, obs):
        return np.asarray(obs[:4] > helper())
def helper():
    return {} * len(LEVELS)
def make(env):
    return Rule()
"""


def test_another_process_knows_a_users_policy_by_its_code(tmp_path):
    def points(level, hash_seed):
        (tmp_path / "mine.py").write_text(POLICY.format(level))
        line = f"sweep {DAILY} --over switch_cost=1 --set n_cells=4 --set n_slots=2 --episodes 1 --out s --resume"
        command = [sys.executable, "-B", "-m", "hetnet_cli", *line.split(), "--policy", "mine:make"]
        subprocess.run(command, cwd=tmp_path, env=os.environ | {"PYTHONHASHSEED": hash_seed}, check=True)
        return len(list(tmp_path.glob("s/points/*")))

    assert [points(0, "1"), points(0, "2"), points(-3, "2")] == [1, 1, 2]


def test_a_sweep_of_the_last_release_goes_on_and_keeps_its_reports(tmp_path):
    out = shutil.copytree(Path(__file__).with_name("fixtures") / "format1_0.2_sweep", tmp_path / "sweep")
    stored, folders = pd.read_csv(out / "sweep.csv"), list(out.glob("points/*"))
    assert swept(out, DAILY, ["hysteresis"], **TINY)[0] == pytest.approx(stored.cost.tolist())
    assert sorted(hb.Report.load(folder)["hysteresis"].cost for folder in folders) == pytest.approx(sorted(stored.cost))


def test_a_run_does_not_resume_on_a_replaced_site_list(tmp_path):
    env_id, _, keywords = a_site_list(tmp_path, 0)
    ha.train(env_id, tmp_path / "run", steps=20, **keywords)
    a_site_list(tmp_path, 1)
    with pytest.raises(ValueError, match="the map or the sites have changed"):
        ha.train(env_id, tmp_path / "run", resume=True, steps=40)
