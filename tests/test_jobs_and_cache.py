"""No number depends on the cores that are used or on the cache, and nothing stale comes out of the cache."""

import json
import os
import subprocess
import sys
import threading
import time
import warnings
from dataclasses import replace
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hetnet_agents as ha
import hetnet_baselines as hb
from hetnet_baselines import cache, entrants, workers
from hetnet_baselines.playing.episodes import EpisodeSet
from hetnet_baselines.tuning import trials
from hetnet_gym import City, CityEpisode
from hetnet_gym.city.threads import share_out
from hetnet_gym.internal import scenario_of

DAILY, CITY, FIELD = "HetNet/Daily20-v0", "HetNet/City12-v0", "HetNet/Field12-v0"
SMALL = {"n_cells": 4, "n_slots": 4}


def figures(report):
    return {label: replace(row, seconds_per_decision=0) for label, row in report.policies.items()}, report.floor_costs


@pytest.fixture
def workers_first(monkeypatch):
    """This process waits for a worker, so that one surely takes part. Gives the tasks that they answered."""
    answered, ask, next_for_here = [], workers._ask, workers.Workers._next_for_here

    def patient(self, progress):
        deadline = time.monotonic() + 60
        while self._threads and not self._n_ready and time.monotonic() < deadline:
            time.sleep(0.05)
        time.sleep(0.01)
        return next_for_here(self, progress)

    def noting(*arguments):
        answered.append(ask(*arguments))
        return answered[-1]

    monkeypatch.setattr(workers.Workers, "_next_for_here", patient)
    monkeypatch.setattr(workers, "_ask", noting)
    return answered


def test_jobs_change_no_number_of_a_comparison(workers_first):
    env, calls = gym.make(FIELD, n_slots=4, cells_per_cluster=2), []
    policies = {name: name for name in ("hindsight", "algorithm2", "probability", "hysteresis")}
    policies["mine"] = lambda obs: (calls.append(os.getpid()), np.ones(6))[1]
    assert figures(hb.evaluate(env, policies, 3, jobs=2)) == figures(hb.evaluate(env, policies, 3))
    assert any(workers_first) and set(calls) == {os.getpid()}


@pytest.mark.parametrize(("name", "env_id"), [("threshold", DAILY), ("planner", DAILY), ("operator_rule", CITY)])
def test_jobs_change_no_tuned_setting(name, env_id, workers_first):
    env = gym.make(env_id, **SMALL if env_id == DAILY else {"n_slots": 4, "cells_per_cluster": 1})
    assert hb.tune(name, env, jobs=2) == hb.tune(name, env)
    assert any(workers_first)


def test_jobs_change_no_agent_and_no_sweep(tmp_path, workers_first):
    runs = [ha.train_seeds(DAILY, tmp_path / str(jobs), [0, 1], steps=200, jobs=jobs, **SMALL) for jobs in (1, 2)]
    one, two = ([[point["cost"] for point in agent.run["curve"]] for agent in run.values()] for run in runs)
    assert one == two and any(workers_first)
    one, two = (hb.sweep(DAILY, {"switch_cost": [1]}, ["optimum"], 2, jobs=jobs, **SMALL)["cost"] for jobs in (1, 2))
    assert one.equals(two)


def in_which_process(progress):
    warnings.warn("heard", stacklevel=1)
    return os.getpid()


def dying(parent, progress):
    return os.getpid() if os.getpid() == parent else os._exit(1)


def failing(progress):
    raise KeyError("its own error")


def test_a_task_that_cannot_be_sent_or_loses_its_worker_runs_here(workers_first):
    here, lock = os.getpid(), threading.Lock()
    slow = partial(lambda progress: time.sleep(1.5) or here)
    with workers.Workers(2) as pool:
        with pytest.warns(UserWarning, match="heard"):
            assert pool.run_all([slow, in_which_process])[1] != here
        assert pool.run_all([slow, lambda progress: lock and os.getpid(), partial(dying, here)]) == [here] * 3
    with workers.Workers(2) as pool, pytest.raises(KeyError, match="its own error"):
        pool.run_all([slow, failing])
    assert [process.poll() is None for process in pool._processes] == [False]


@pytest.mark.parametrize(("flag", "expected"), [("", 3), ("--jobs 2", 2)])
def test_the_command_uses_every_core_that_it_may_and_python_one(cli, monkeypatch, flag, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: {0, 2, 5})
    counts, start = [], workers.Workers.__init__

    def noting(self, jobs=1):
        counts.append(jobs)
        start(self)

    monkeypatch.setattr(workers.Workers, "__init__", noting)
    cli(f"compare {DAILY} --policy optimum --episodes 1 {flag}")
    assert max(counts) == expected
    counts.clear()
    hb.evaluate(DAILY, ["optimum"], 1)
    assert max(counts) == 1


def test_a_script_needs_no_guard(tmp_path):
    script = f"import hetnet_baselines as hb\nprint('once')\nhb.evaluate('{DAILY}', None, 30, jobs=2)"
    (tmp_path / "script.py").write_text(script)
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True)
    assert (done.stdout, done.returncode) == ("once\n", 0), done.stderr


@pytest.mark.parametrize("env_id", [CITY, FIELD])
def test_threads_change_no_number(env_id):
    actions = np.random.default_rng(0).integers(0, 2, (4, 5, 12))

    def rewards(threads):
        envs, sb3 = gym.make_vec(env_id, 5, threads=threads), ha.make_vec_env(env_id, 5, seed=0, threads=threads)
        envs.reset(seed=0), sb3.reset()
        return [(envs.step(action)[1].tolist(), sb3.step(action)[1].tolist()) for action in actions]

    assert rewards(1) == rewards(2) == rewards(8)


@given(st.integers(1, 300), st.integers(1, 5))
def test_threads_take_each_row_once(n_rows, n_threads):
    taken = []
    share_out(taken.extend, n_rows, n_threads)
    assert sorted(taken) == list(range(n_rows))


def test_bad_counts_are_named():
    with pytest.raises(ValueError, match="only a city's slots"):
        gym.make_vec(DAILY, 2, threads=2)
    with pytest.raises(ValueError, match=r"jobs .* is 0"):
        hb.evaluate(DAILY, jobs=0)
    with pytest.raises(ValueError, match="give one of them"):
        hb.evaluate(DAILY, jobs=2, ray="local")


@pytest.fixture
def work(monkeypatch):
    """What has been worked out since the last look."""
    done = set()
    for owner, name, label in [
        (entrants, "_play", "play"),
        (trials, "_play", "tune"),
        (EpisodeSet, "yardsticks", "floor"),
    ]:
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *args, real=real, label=label: done.add(label) or real(*args))

    def since():
        found = set(done)
        done.clear()
        return found

    return since


ALL = {"play", "tune", "floor"}


def compare(env_id=DAILY, episodes=2, **keywords):
    keywords = (SMALL if env_id == DAILY else {}) | {"cache": True} | keywords
    return figures(hb.evaluate(env_id, ["hysteresis", "hindsight"], episodes, **keywords))


def test_a_second_comparison_works_nothing_out_and_a_users_policy_always_plays(work, cache_folder):
    fresh = compare(cache=False)
    assert (work(), list(cache_folder.iterdir())) == (ALL, [])
    assert (compare(), work(), compare(), work()) == (fresh, ALL, fresh, set())
    assert (hb.tune("hysteresis", gym.make(DAILY, **SMALL), cache=True), work()) == (pytest.approx(2, abs=9), set())
    stored = sorted(cache_folder.iterdir())
    mine = {"mine": lambda obs: [1] * 4, "made": hb.make_policy("always_on", gym.make(DAILY, **SMALL))}
    for _ in range(2):
        hb.evaluate(DAILY, mine, 2, cache=True, **SMALL)
        assert (work(), sorted(cache_folder.iterdir())) == ({"play"}, stored)
    assert all(json.loads(path.read_text().partition("\n")[2]) for path in stored)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"episodes": 3}, {"play", "floor"}),
        ({"split": "validation"}, {"play", "floor"}),
        ({"deterministic": False}, {"play"}),
        ({"record": True}, {"play"}),
        ({"switch_cost": 5}, ALL),
        ({"params": {"rate": 1.1e5}}, ALL),
        ({"kpi": {"violation_rate": 0.5}}, {"tune"}),
    ],
)
def test_a_change_to_what_is_asked_gives_a_fresh_result(work, change, expected):
    compare(), work()
    found = compare(**change)
    assert (work(), found) == (expected, compare(**change | {"cache": False}))


def test_one_changed_byte_of_a_trace_gives_a_fresh_result(work, trace_file):
    keywords = {"traffic": trace_file, "slot_minutes": 60}
    compare("HetNet/Trace-v0", **keywords), work()
    text = trace_file.read_text()
    for place in (0, len(text) - 2):  # on a training day, and on the test day
        trace_file.write_text(text[:place] + str((int(text[place]) + 1) % 10) + text[place + 1 :])
        found = compare("HetNet/Trace-v0", **keywords)
        assert (work(), found) == (ALL, compare("HetNet/Trace-v0", **keywords | {"cache": False}))
        work()


@pytest.mark.parametrize("key", ["city", "true_city"])
def test_one_changed_bit_of_a_map_gives_a_fresh_result(work, key, tmp_path):
    received = np.array([[1e-8, 1e-13], [3e-11, 2e-10]])
    files = {name: tmp_path / f"{name}.npz" for name in ("city", "true_city")}
    for path in files.values():
        City(received, [0, 1], 1).save(path)
    compare(CITY, n_slots=3, **files), work()
    received[0, 1] = np.nextafter(received[0, 1], 1)
    City(received, [0, 1], 1).save(files[key], overwrite=True)
    compare(CITY, n_slots=3, **files)
    assert work() == ALL


def test_other_episodes_settings_or_code_give_a_fresh_result(work, monkeypatch):
    def with_users(users):
        return compare(CITY, [CityEpisode(np.full((96, 15), users))])

    with_users(9.0), work()
    assert (with_users(9.5) != with_users(9.0), work()) == (True, {"play", "floor"})
    monkeypatch.setitem(hb.making.TUNED[CITY], "hysteresis", (30.0,))
    assert (with_users(9.0)[0]["hysteresis"].settings, work()) == ({"margin": 30}, {"play"})

    read_bytes = type(cache.folder()).read_bytes
    for name in ("kernel.py", "hysteresis.py"):
        monkeypatch.setattr(type(cache.folder()), "read_bytes", lambda p, n=name: read_bytes(p) + b" " * (p.name == n))
        cache._code_and_machine.cache_clear()
        with_users(9.0)
        assert work() == {"play", "floor"}
    monkeypatch.undo()
    cache._code_and_machine.cache_clear()


def test_a_generator_is_known_by_what_it_gives(work):
    level = [1.0]
    episode = scenario_of(CITY, {"n_slots": 2, "cells_per_cluster": 1}).episode(0)

    def generator(rng):
        return replace(episode, users=level[0] * episode.users)

    compare(CITY, generator=generator), work()
    level[0] = 1.001
    compare(CITY, generator=generator)
    assert work() == ALL


def full(file):
    raise OSError(28, "No space left on device")


@pytest.mark.parametrize("fault", ["cut", "digit", "swapped", "folder", "file", "full"])
def test_a_faulty_cache_changes_no_number_and_stops_nothing(fault, cache_folder, monkeypatch):
    fresh = compare()
    paths = sorted(cache_folder.iterdir())
    contents = [path.read_bytes() for path in paths]
    for path, content, other in zip(paths, contents, contents[1:] + contents[:1], strict=True):
        path.unlink()
        if fault == "folder":
            path.mkdir()
        elif fault != "full":
            head, _, text = content.partition(b"\n")
            path.write_bytes({"digit": head + b"\n" + text.replace(b"7", b"8"), "swapped": other}.get(fault, head[:30]))
    if fault == "file":  # so that nothing can be written there, even by root
        monkeypatch.setenv("HETNET_GYM_CACHE", str(paths[0] / "below"))
    if fault == "full":
        monkeypatch.setattr(os, "fsync", full)
    assert compare() == compare() == fresh


def test_the_cache_keeps_the_newest_entries_within_its_bound_and_touches_nothing_else(cache_folder, monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 3500)
    (cache_folder / "mine.json").write_text("x" * 5000)
    for number in (0, 1, 2, 0, 3):
        cache.remembered(number, lambda number=number: {"text": str(number) * 1000})
        time.sleep(0.02)
    kept = sorted(path.read_text()[-3] for path in cache_folder.iterdir())
    assert kept == ["0", "2", "3", "x"]


def test_the_command_remembers_unless_it_is_told_not_to(cli, cache_folder):
    line = f"compare {DAILY} --policy optimum --episodes 1 --jobs 1"
    cli(f"{line} --no-cache")
    assert not list(cache_folder.iterdir())
    assert cli(line) == cli(line) and len(list(cache_folder.iterdir())) == 2


@pytest.mark.parametrize(
    "line",
    [
        f"compare {FIELD} --episodes 5 --set n_slots=100 --policy pretrained --policy always_off --policy exhaustive",
        f"sweep {DAILY} --over switch_cost=1,2 --over params.rate=1e5,2e5 --policy optimum --episodes 5 --out s",
        "list",
        "inspect trace.csv --set slot_minutes=60",
    ],
)
def test_every_table_fits_80_columns_and_loses_no_figure(cli, monkeypatch, trace_file, line):
    overwrite = " --overwrite" * line.startswith("sweep")
    wide = cli(line)
    monkeypatch.setenv("COLUMNS", "80")
    narrow = cli(line + overwrite)
    assert max(map(len, narrow.splitlines())) <= 80
    assert len({word for word in wide.split() if word.strip("-")} - set(narrow.split())) <= 1  # the agent's timing
