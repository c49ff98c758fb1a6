"""What the libraries, the file system and other systems expect of us."""

import ast
import errno
import functools
import json
import pickle
import random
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
import hetnet_gym
from hetnet_baselines import ray_tasks
from hetnet_cli import options
from hetnet_gym.internal import user_code
from test_agents import weights

DAILY, TRACE = "HetNet/Daily20-v0", "HetNet/Trace-v0"
TINY = {"steps": 80, "n_cells": 4, "n_slots": 4}
SET = "--set n_cells=4 --set n_slots=4"


@pytest.mark.filterwarnings("ignore::hetnet_gym.DataWarning")
@pytest.mark.parametrize("form", ["array", "masked", "frame", "read", "large file"])
def test_whatever_form_a_trace_has_its_record_repeats_it(form, load, tmp_path):
    load[5, 1] = np.nan
    frame = pd.DataFrame(load, pd.date_range("2024-03-04 07:00", periods=len(load), freq="h"), list("abcde"))
    sites = pd.DataFrame({"id": list("edcba"), "lat": 48 + np.arange(5) / 1000, "lon": 11.0})
    pd.concat([frame.add_suffix(str(k)) for k in range(5)], axis=1).to_csv(tmp_path / "large.csv")
    keywords = {
        "array": {"traffic": load, "slot_minutes": 60},
        "masked": {"traffic": np.ma.masked_invalid(load), "slot_minutes": 60},
        "frame": {"traffic": frame, "sites": sites},
        "read": {"traffic": hetnet_gym.read_traffic(frame), "sites": hetnet_gym.read_sites(sites)},
        "large file": {"traffic": hetnet_gym.read_traffic(tmp_path / "large.csv")},
    }[form]
    report = hb.evaluate(TRACE, ["optimum"], **keywords)
    report.save(tmp_path)
    again = eval(hb.Report.load(tmp_path).command, {"hetnet_baselines": hb})
    assert (again["optimum"].cost, again.cells, again.start_hour) == (
        report["optimum"].cost,
        report.cells,
        report.start_hour,
    )
    ha.train(TRACE, tmp_path / "run", steps=48, **keywords)
    assert ha.train(TRACE, tmp_path / "run", resume=True, steps=96).run["steps_done"] == 96
    assert ha.train(TRACE, tmp_path / "run", resume=True, steps=144, **keywords).run["steps_done"] == 144


def test_a_trace_too_large_to_record_is_asked_for_again(load, tmp_path):
    ha.train(TRACE, tmp_path, steps=48, traffic=np.tile(load, 5), slot_minutes=60)
    with pytest.raises(ValueError, match="pass the same traffic again"):
        ha.train(TRACE, tmp_path, resume=True)


def test_overwriting_with_fewer_seeds_leaves_no_old_one(tmp_path):
    ha.train_seeds(DAILY, tmp_path, [0, 1, 2], **TINY)
    (tmp_path / "seed-2/notes.txt").write_text("mine")
    ha.train_seeds(DAILY, tmp_path, [0, 3], overwrite=True, **TINY)
    assert sorted(path.parent.name for path in tmp_path.glob("*/run.json")) == ["seed-0", "seed-3"]
    assert [path.name for path in tmp_path.glob("seed-[12]/*")] == ["notes.txt"]


@pytest.mark.parametrize(
    "damage", ["{", None, {"steps": "many"}, {"hidden": [64, "x"]}, {"keywords": []}, {"curve": [1]}, {"seed": None}]
)
def test_a_damaged_record_is_named_and_resume_mends_it(tmp_path, damage):
    run, path = ha.train(DAILY, tmp_path, **TINY).run, tmp_path / "run.json"
    path.write_text(json.dumps(run | damage) if isinstance(damage, dict) else "{")
    if damage is None:
        path.unlink()
    with pytest.raises((ValueError, FileNotFoundError), match=r"run\.json"):
        ha.load(tmp_path, DAILY)
    assert ha.train(DAILY, tmp_path, resume=True).run == run


@pytest.mark.parametrize(
    ("line", "name"), [("compare --policy optimum --episodes 50", "report.html"), ("train --steps 80", "checkpoint.pt")]
)
def test_a_failed_write_is_named_and_blocks_no_retry(cli, monkeypatch, line, name):
    real = Path.open

    def full(path, *arguments, **keywords):
        if name in path.name:
            raise OSError(errno.EFBIG, "File too large")
        return real(path, *arguments, **keywords)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", full)
        said = cli(f"{line} {DAILY} {SET} --out out", 2)
    assert f"cannot write out/{name}: File too large" in said
    assert "train" in line or "score [95%]" in said
    cli(f"{line} {DAILY} {SET} --out out")
    assert not list(Path("out").glob(".*"))


def test_overwriting_keeps_links_and_permissions(tmp_path):
    report = hb.evaluate(DAILY, ["always_on"], 1)
    for write, name in ((report.save, "report.csv"), (functools.partial(ha.train, DAILY, **TINY), "weights.npz")):
        write(tmp_path / "out")
        link, target = tmp_path / "out" / name, tmp_path / name
        link.unlink(), target.write_text("old"), target.chmod(0o600), link.symlink_to(target)
        write(tmp_path / "out", overwrite=True)
        assert (link.is_symlink(), target.stat().st_mode & 0o777, target.stat().st_size > 3) == (True, 0o600, True)


def test_a_curve_that_is_open_elsewhere_does_not_end_the_training(tmp_path, monkeypatch):
    real = Path.replace

    def as_on_windows(path, target):
        if Path(target).name == "curve.csv":
            raise PermissionError(errno.EACCES, "Access is denied")
        return real(path, target)

    ha.train(DAILY, tmp_path / "free", **TINY | {"steps": 8})
    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.warns(UserWarning, match=r"curve\.csv: Access is denied; close it"):
        ha.train(DAILY, tmp_path / "held", **TINY | {"steps": 8})
    assert weights(tmp_path / "held") == weights(tmp_path / "free")


def test_training_leaves_the_callers_random_streams_alone(tmp_path):
    def draws(work):
        random.seed(1), np.random.seed(1), torch.manual_seed(1)  # noqa: NPY002
        work()
        return random.random(), np.random.random(), torch.rand(1).item()  # noqa: NPY002

    assert draws(lambda: ha.train(DAILY, tmp_path, hyperparameters={"gamma": 0.5}, **TINY)) == draws(lambda: None)


def test_no_stream_rests_on_numpys_default_generator():
    root = Path(__file__).parents[1]
    files = [path for folder in ("hetnet_gym", "baselines", "agents", "cli") for path in (root / folder).rglob("*.py")]
    nodes = (node for path in files for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    assert len(files) > 100
    assert "default_rng" not in {node.attr for node in nodes if isinstance(node, ast.Attribute)}


def test_the_native_vector_env_has_the_attributes_of_its_rows():
    native, sync = (gym.make_vec(DAILY, 2, mode, n_slots=2) for mode in ("vector_entry_point", "sync"))
    for env in (native, sync):
        env.reset(seed=3), env.set_attr("mine", [1, 2])
    assert (native.np_random_seed, native.get_attr("mine")) == (sync.np_random_seed, (1, 2))
    assert [rng.random() for rng in native.np_random] == [rng.random() for rng in sync.np_random]
    assert native.get_attr("metadata")[0]["render_modes"] == sync.get_attr("metadata")[0]["render_modes"]
    assert gym.make(native.get_attr("spec")[1]).unwrapped.n_slots == 2
    for env in (native, sync):
        (
            env.step(np.ones((2, 20))),
            env.reset(options={"reset_mask": np.array([False, True])}),
            env.step(np.ones((2, 20))),
        )
    ignored = [[7] * 20, [0] * 20]  # the first row is about to restart
    np.testing.assert_array_equal(native.step(ignored)[0], sync.step(ignored)[0])


def test_cell_rewards_are_worked_out_once_a_step(monkeypatch):
    env, calls = gym.make_vec(DAILY, 5), []
    env.reset(seed=0), env.step(np.zeros((5, 20)))
    kind = type(env._core.last.demand)
    real = kind.flip_costs
    monkeypatch.setattr(kind, "flip_costs", lambda *given: calls.append(1) or real(*given))
    env.cell_rewards()[:] = 0
    assert (np.all(env.call("cell_rewards")), calls) == (True, [1])


def test_pettingzoo_agents_get_their_masks():
    keywords = {"env_id": "HetNet/NonUniform20-v0", "macro_density": 1.585e-3}
    env, single = hetnet_gym.parallel_env(**keywords), hetnet_gym.HetNetEnv(**keywords)
    infos, _ = env.reset(seed=0)[1], single.reset(seed=0)
    masks = [infos[agent]["action_mask"] for agent in env.agents]
    assert np.ravel(masks).tolist() == single.action_masks().tolist() != [1] * 40
    assert all(mask[env.action_space("cell_0").sample(mask)] for mask in masks)


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
def test_tracing_the_equivariant_policy_raises():
    policy = PPO(ha.EquivariantPolicy, gym.make(DAILY)).policy
    with pytest.raises(RuntimeError, match="would hold them as constants"):
        torch.jit.trace(policy, torch.zeros(1, 67))


def test_a_task_for_ray_takes_its_modules_along_and_keeps_arrays_writable(tmp_path, monkeypatch):
    (tmp_path / "own_helper.py").write_text("def bump(array):\n    array += 1\n    return array.tolist()\n")
    (tmp_path / "own_policy.py").write_text(
        "import own_helper\ndef act(array, progress):\n    return own_helper.bump(array)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    packed = ray_tasks.pack(functools.partial(__import__("own_policy").act, np.zeros(2)))
    code = "import sys, hetnet_baselines.ray_tasks as c; sys.stdout.buffer.write(c._call(sys.stdin.buffer.read()))"
    assert pickle.loads(subprocess.check_output([sys.executable, "-c", code], input=packed)) == [1, 1]


def test_an_interrupted_training_on_ray_goes_on_with_the_printed_command(cli, monkeypatch):
    def lose_the_rest(tasks, address, progress):
        yield 0, tasks[0](progress)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(ray_tasks, "run", lose_the_rest)
        hint = cli(f"train {DAILY} {SET} --out run --steps 80 --seed 0 --seed 1 --hp gamma=0.5 --ray local", 130)
    shutil.copytree("run", "twin")
    assert "run/seed-1" in cli(hint.partition("hetnet-gym ")[2].replace("--ray local ", "", 1))
    assert "--ray local" in hint
    assert "twin/seed-1" in cli(f"train {DAILY} --out twin --resume")


def test_windows_paths_and_quotes(cli, monkeypatch):
    Path("C:").mkdir()
    Path("C:/on_a_drive.py").write_text("def make(env):\n    return lambda obs: [1] * 4\n")
    assert "on_a_drive.py:make" in cli(f"compare {DAILY} {SET} --policy C:/on_a_drive.py:make --episodes 1")
    assert not user_code.is_name(r"C:\runs\mine")
    monkeypatch.setattr(sys, "platform", "win32")
    assert (
        options.command_line("train", out=r"my runs\a", set=['c={"x": 1}'])
        == r'hetnet-gym train --out "my runs\a" --set "c={\"x\": 1}"'
    )


def test_sac_is_pointed_to_its_own_library(cli):
    said = cli(f"train {DAILY} --out run --algo sac", 2)
    assert 'action_mode="continuous"' in said
    assert "did you mean" not in said


def test_a_tilde_is_the_home_folder_wherever_a_path_is_taken(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("USERPROFILE", str(tmp_path / "home"))
    daily, tiny = "HetNet/Daily20-v0", {"n_cells": 4, "n_slots": 2}
    gym.make("HetNet/City12-v0").unwrapped.city.save("~/m.npz")
    assert hetnet_gym.City.load("~/m.npz").n_cells == 12
    ha.train(daily, "~/run", steps=8, **tiny)
    hb.evaluate(daily, {"agent": ha.load("~/run", daily)}, 1).save("~/report")
    assert "agent" in hb.Report.load("~/report").policies
    hb.sweep(daily, {"switch_cost": [1]}, ["always_on"], 1, out="~/sweep", **tiny)
    cli(f"compare {daily} --episodes 1 --policy=~/run --against=~/run --out=~/cli")
    assert [path.name for path in tmp_path.iterdir()] == ["home"]
    assert {path.name for path in tmp_path.glob("home/[!.]*")} == {"m.npz", "run", "report", "sweep", "cli"}


def test_numpys_numbers_are_taken_wherever_pythons_are(tmp_path):
    daily, tiny = "HetNet/Daily20-v0", {"n_cells": np.int64(4), "n_slots": np.int32(2)}
    options = {"episodes": np.int64(2), "deterministic": np.True_, "out": tmp_path / "sweep"}
    assert len(hb.sweep(daily, {"switch_cost": np.arange(2)}, ["always_on"], **options, **tiny)) == 2
    assert json.loads((tmp_path / "sweep/sweep.json").read_text())["episodes"] == 2
    envs = gym.make_vec(daily, np.int64(2), **tiny)
    np.testing.assert_array_equal(envs.reset(seed=np.arange(2))[0], envs.reset(seed=0)[0])


def test_the_spec_of_an_env_made_with_objects_is_stored_or_says_what_to_pass():
    small, large = (gym.make(f"HetNet/City{m}-v0", layout_seed=3).unwrapped.city for m in (12, 84))
    env = gym.wrappers.RecordEpisodeStatistics(gym.make("HetNet/City12-v0", city=small, n_slots=np.int64(3)))
    again = gym.make(gym.envs.registration.EnvSpec.from_json(env.spec.to_json()))
    np.testing.assert_array_equal(again.reset(seed=0)[0], env.reset(seed=0)[0])
    spec = gym.make("HetNet/City12-v0", city=large).spec
    assert spec.make().unwrapped.city is large
    with pytest.raises(TypeError, match=r'city.save\("map.npz"\), and make the env with city="map.npz"'):
        spec.to_json()
