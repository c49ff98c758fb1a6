"""A score is the score of what the user built: `evaluate` against plain loops on the same seeds."""

import copy
import shutil
import warnings

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium import spaces, wrappers
from gymnasium.utils.env_checker import data_equivalence
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecFrameStack, VecNormalize

import hetnet_agents as ha
import hetnet_baselines as hb
from hetnet_baselines.scores.statistics import estimate, is_dominated
from hetnet_gym import HetNetEnv, SavingReward, VectorSavingReward
from test_released import FORMAT1

DAILY, TRACE, CITY = "HetNet/Daily20-v0", "HetNet/Trace-v0", "HetNet/City12-v0"
SMALL = {"n_cells": 6, "n_slots": 12, "macro_density": 1.5e-3}
SEEDS = range(2_000_000_000, 2_000_000_003)


def make(**keywords):
    return gym.make(DAILY, **SMALL | keywords)


def rule(obs):
    return obs[:6] > np.median(obs[:6])


class Meter(gym.Wrapper):
    """Sits right on the env, and adds up the watts."""

    def reset(self, **keywords):
        self.costs = []
        return self.env.reset(**keywords)

    def step(self, action):
        result = self.env.step(action)
        self.costs.append(-result[1])
        return result


def by_hand(wrap, policy, env=make):
    """Each episode's cost, and the mean return."""
    meter = Meter(env())
    outer, costs, total = wrap(meter), [], 0
    for seed in SEEDS:
        (obs, _), done = outer.reset(seed=seed), False
        while not done:
            obs, reward, _, done, _ = outer.step(policy(obs))
            total += reward
        costs.append(np.mean(meter.costs))
    return costs, total / len(SEEDS)


def scored(env, policy, **options):
    return hb.evaluate(env, {"mine": policy}, len(SEEDS), **options)["mine"]


class Noise(gym.ObservationWrapper):
    def observation(self, obs):
        return obs + self.np_random.normal(0, 0.3, obs.shape).astype(np.float32)


class Skip(gym.Wrapper):
    def step(self, action):
        total = 0
        for _ in range(5):
            obs, reward, terminated, truncated, info = self.env.step(action)
            total += reward
            if truncated:
                break
        return obs, total, terminated, truncated, info


class Fussy(gym.RewardWrapper):
    def reward(self, reward):
        return reward - 50 * self.env.unwrapped.cell_rewards().astype(bool).sum()


class Deaf(gym.Wrapper):
    def reset(self, seed=None, options=None):
        return self.env.reset(seed=seed)


def as_dict(env):
    space = spaces.Dict(cells=spaces.Box(-9, 999, (6,)), rest=spaces.Box(-9, 999, (19,)))
    return wrappers.TransformObservation(env, lambda obs: {"cells": obs[:6], "rest": obs[6:]}, space)


def as_count(env):
    return wrappers.TransformAction(env, lambda n: np.arange(6) < n, spaces.Discrete(7))


WRAPPED = {
    "Noise": (Noise, rule),
    "StickyAction": (lambda env: wrappers.StickyAction(env, 0.6), rule),
    "FrameStackObservation": (lambda env: wrappers.FrameStackObservation(env, 3), lambda obs: rule(obs[0])),
    "TransformObservation": (as_dict, lambda obs: rule(obs["cells"])),
    "TransformAction": (as_count, lambda obs: int((obs[:6] > 0).sum())),
    "Skip": (Skip, rule),
    "Fussy": (Fussy, rule),
    "SavingReward": (lambda env: SavingReward(Skip(Noise(env))), rule),
}


@pytest.mark.parametrize("name", WRAPPED)
def test_a_policy_plays_through_its_wrappers(name):
    wrap, policy = WRAPPED[name]
    costs, paid = by_hand(wrap, policy)
    report = hb.evaluate(wrap(make()), {"mine": policy, "paper": "algorithm2"}, 3)
    assert report["mine"].episode_costs == pytest.approx(costs, rel=1e-12)
    assert report["mine"].wrapped_return == (pytest.approx(paid) if name in ("Fussy", "SavingReward") else None)
    assert report["paper"].episode_costs == scored(make(), "algorithm2").episode_costs
    assert f"mine played through {name}" in str(report)
    assert "paper played the bare env" in str(report)
    assert scored(make(), (policy, wrap(make()))).episode_costs == report["mine"].episode_costs


def test_wrappers_count_in_a_city_and_for_our_own_policies():
    def city():
        return gym.make(CITY, n_slots=8, hotspot_users=60)

    for env, policy in ((make, ha.load_pretrained(make())), (city, hb.make_policy("hysteresis", city(), margin=5))):
        costs, _ = by_hand(Noise, lambda obs, policy=policy: policy.predict(obs)[0], env)
        assert scored(Noise(env()), policy).episode_costs == pytest.approx(costs)
        assert scored(env(), policy).episode_costs != pytest.approx(costs)


def test_a_wrapped_env_on_training_days_plays_the_test_days(load):
    env = Deaf(gym.make(TRACE, traffic=load, slot_minutes=60))
    reports = [hb.evaluate(one, {"mine": lambda obs: obs[:5] > 0}) for one in (env, env.unwrapped)]
    assert reports[0].days == [7]
    test = gym.make(TRACE, traffic=load, slot_minutes=60, split="test")
    costs, _ = by_hand(lambda env: env, lambda obs: obs[:5] > 0, lambda: test)
    assert [report["mine"].cost for report in reports] == pytest.approx(costs[:2])


@pytest.mark.parametrize("rows", [1, 2])
@pytest.mark.parametrize("native", [False, True])
def test_an_sb3_model_plays_through_frozen_normalisation(rows, native):
    def vec(n):
        inner = ha.make_vec_env(DAILY, n, **SMALL) if native else DummyVecEnv([make] * n)
        return VecFrameStack(VecNormalize(inner), 2)

    env = vec(rows)
    model = PPO("MlpPolicy", env, n_steps=32, batch_size=32, n_epochs=1, seed=0).learn(64)
    loop, costs = vec(1), []
    loop.venv.obs_rms, loop.venv.training = copy.deepcopy(env.venv.obs_rms), False
    for seed in SEEDS:
        loop.seed(seed)
        obs, watts = loop.reset(), []
        for _ in range(12):
            obs = loop.step(model.predict(obs, deterministic=True)[0])[0]
            watts.append(-loop.venv.get_original_reward()[0])
        costs.append(np.mean(watts))
    for policy in (model, model.predict, lambda obs: model.predict(obs, deterministic=True)[0]):
        assert scored(env, policy).episode_costs == pytest.approx(costs, rel=1e-6)
    assert env.venv.training
    assert env.venv.obs_rms.count == loop.venv.obs_rms.count


def test_a_model_without_its_normalisation_is_flagged():
    env = VecNormalize(DummyVecEnv([make]))
    model = PPO("MlpPolicy", env, n_steps=32, batch_size=32, n_epochs=1).learn(32)
    assert scored(make(), model).flags == ["trained through VecNormalize, and played without"]
    assert scored(env, model).flags == []


@pytest.mark.parametrize("algorithm", [PPO, SAC])
@pytest.mark.parametrize("normalised", [None, False, True])
def test_a_loaded_model_is_flagged_only_if_its_observations_were_normalised(tmp_path, algorithm, normalised):
    bare = gym.make(DAILY, **SMALL, action_mode="continuous")
    env = bare if normalised is None else VecNormalize(DummyVecEnv([lambda: bare]), norm_obs=normalised)
    settings = {"n_steps": 32, "batch_size": 32, "n_epochs": 1} if algorithm is PPO else {"buffer_size": 64}
    algorithm("MlpPolicy", env, seed=0, **settings).learn(32).save(tmp_path / "model")
    assert bool(scored(bare, algorithm.load(tmp_path / "model")).flags) == bool(normalised)


@pytest.mark.parametrize("mode", ["vector_entry_point", "sync", "async"])
def test_gymnasiums_vector_wrappers_count(mode):
    env = wrappers.vector.TransformObservation(gym.make_vec(DAILY, 2, mode, **SMALL), lambda obs: -obs)
    costs, _ = by_hand(lambda env: env, lambda obs: rule(-obs))
    assert scored(env, rule).episode_costs == pytest.approx(costs)
    env.close()


def test_wrappers_in_other_processes_count_or_are_refused():
    spread = gym.make_vec(DAILY, 2, "async", wrappers=[Noise], **SMALL)
    assert scored(spread, rule).episode_costs == pytest.approx(by_hand(Noise, rule)[0])
    spread.close()
    for wrap in (Monitor, Noise):
        env = SubprocVecEnv([lambda wrap=wrap: wrap(make())], start_method="fork")
        if wrap is Monitor:
            assert scored(VecFrameStack(env, 1), rule).episode_costs == scored(make(), rule).episode_costs
        else:
            with pytest.raises(ValueError, match="Noise is inside a SubprocVecEnv"):
                scored(env, rule)
        env.close()


def test_the_callers_env_is_left_as_it_was(tmp_path):
    env = wrappers.FrameStackObservation(Noise(make()), 2)
    env.reset(seed=1), env.step(np.zeros(6))
    twin, logged = copy.deepcopy(env), Monitor(env, str(tmp_path / "log"))
    scored(logged, lambda obs: rule(obs[0]))
    assert data_equivalence([env.step(np.ones(6)), env.reset()], [twin.step(np.ones(6)), twin.reset()], exact=True)
    assert len((tmp_path / "log.monitor.csv").read_text().splitlines()) == 2


def test_a_policy_or_a_wrapper_that_holds_the_env_sees_it_move():
    env = make(macro_density=2.4e-3)
    meter = Meter(env)

    def masked(obs):
        return ~env.unwrapped.action_masks()[::2]

    costs, _ = by_hand(lambda env: env, masked, lambda: meter)
    assert scored(env, masked).episode_costs == pytest.approx(costs)
    peeking = scored(env, lambda obs: env.unwrapped.episode.density[0] > 0.05)
    assert peeking.flags == ["it read env.episode, which holds the future"]


class Sleepy(HetNetEnv):
    def step(self, action):
        return super().step(np.zeros(6))


def test_a_subclass_counts_as_a_wrapper():
    result = scored(Sleepy(DAILY, **SMALL), rule)
    assert (result.episode_costs, result.wrappers) == (scored(make(), "always_off").episode_costs, ["Sleepy"])


@pytest.mark.parametrize(
    ("policy", "env", "message"),
    [
        (rule, lambda: make(max_episode_steps=5), r"TimeLimit\) ended an episode after 5 of 12 steps"),
        (lambda: (rule, make(switch_cost=0)), make, "has switch_cost 0.0 .here 4.0"),
        (lambda: (rule, make(density_spread=0.1)), make, "other episodes .* another density_spread"),
        (lambda: ha.load_pretrained(make()), lambda: wrappers.FrameStackObservation(make(), 2), "FrameStackObs"),
        (lambda: type("Oracle", (), {"sees_future": True, "predict": rule})(), make, r"no reset\(episode\)"),
        (rule, lambda: DummyVecEnv([make, lambda: make(switch_cost=1)]), "differ in their id or keywords"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(policy, env, message):
    with pytest.raises(ValueError, match=message):
        scored(env(), policy if policy is rule else policy())


class Median:
    def predict(self, obs):
        density = obs[..., :6]
        return density > np.median(density)


class OnlyBatches:
    def predict(self, obs, state=None, episode_start=None, deterministic=True):
        return obs[:, :6] > np.median(obs[:, :6]), None


class Declared:
    batched, largest = True, 0

    def predict(self, obs):
        self.largest = max(self.largest, len(obs))
        return obs[:, :6] > np.median(obs[:, :6], axis=1, keepdims=True)


class Module(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.drop, self.scale = torch.nn.Dropout(0.5), torch.nn.Parameter(torch.ones(1))

    def forward(self, obs):
        density = self.drop(obs[..., :6]) * self.scale
        return (density > density.quantile(0.5, -1, keepdim=True)).float()


class NumpyModule(torch.nn.Module):
    def forward(self, obs):
        return torch.from_numpy(rule(torch.from_numpy(obs).numpy()))


@pytest.mark.parametrize("kind", [Median, OnlyBatches, Declared, Module, NumpyModule])
@pytest.mark.parametrize("wrap", [lambda env: env, Noise])
def test_the_way_a_policy_is_written_never_changes_its_score(kind, wrap):
    policy = kind()
    assert scored(wrap(make()), policy).episode_costs == pytest.approx(by_hand(wrap, rule)[0], rel=1e-12)
    assert getattr(policy, "training", True)
    assert getattr(policy, "largest", 3) == (1 if kind is Declared and wrap is Noise else 3)


@pytest.mark.parametrize("only_batches", [False, True])
@pytest.mark.parametrize("resets", [False, True])
def test_a_step_counter_is_never_shifted(only_batches, resets):
    class Timetable:
        step = 0

        def predict(self, obs):
            self.step += 1
            return (obs[:, :6] if only_batches else obs[:6]) * 0 + (np.arange(6) < self.step % (5 if resets else 4))

    if resets:
        Timetable.reset = lambda self: setattr(self, "step", 0)
    steps = iter(np.tile(np.arange(1, 13), 3))
    costs, _ = by_hand(lambda env: env, lambda obs: np.arange(6) < next(steps) % (5 if resets else 4))
    assert scored(make(), Timetable()).episode_costs == pytest.approx(costs)


def test_a_policy_that_sees_the_future_gets_the_episode_and_a_star():
    class Oracle:
        sees_future = True

        def reset(self, episode):
            self.plan = iter(hb.hindsight(episode, 4))

        def predict(self, obs):
            return next(self.plan)

    report = hb.evaluate(make(), {"oracle": Oracle(), "ours": "hindsight"}, 3)
    assert report["oracle"].episode_costs == pytest.approx(report["ours"].episode_costs)
    assert all("oracle*" in text for text in (str(report), report.to_html(), report.to_latex()))


def test_sampled_actions_differ_and_repeat():
    model, state = PPO("MlpPolicy", make(), seed=0), torch.get_rng_state()
    first, second = (scored(make(), model, deterministic=False) for _ in range(2))
    assert first.episode_costs == second.episode_costs != scored(make(), model).episode_costs
    assert torch.equal(state, torch.get_rng_state())
    assert "takes no `deterministic`" in scored(make(), rule, deterministic=False).flags[0]


def test_the_saving_reward_keeps_what_is_inside_it():
    plain, skipping, fussy, twice = (SavingReward(wrap(make())) for wrap in (Deaf, Skip, Fussy, SavingReward))
    for env in (plain, skipping, fussy, twice):
        env.reset(seed=0)
    savings = [plain.step(np.arange(6) > 1)[1] for _ in range(5)]
    assert skipping.step(np.arange(6) > 1)[1] == pytest.approx(sum(savings))
    assert fussy.step(np.arange(6) > 1)[1] == pytest.approx(savings[0] - 2 * 50 / 42)
    assert twice.step(np.arange(6) > 1)[1] == savings[0]
    vector = VectorSavingReward(wrappers.vector.TransformReward(gym.make_vec(DAILY, 2, **SMALL), lambda r: r - 42))
    vector.reset(seed=0)
    assert vector.step(np.tile(np.arange(6) > 1, (2, 1)))[1][0] == pytest.approx(savings[0] - 1)


class LoveOfLight(gym.Wrapper):
    """Pays for cells that are on, which our reward never does at this load."""

    def step(self, action):
        obs, _, terminated, truncated, info = self.env.step(action)
        return obs, info["n_active"] / 6, terminated, truncated, info


def test_train_learns_the_users_reward(tmp_path):
    quiet = {"macro_density": 1e-4}
    ours, theirs = (
        ha.train(wrap(make(**quiet)), tmp_path / wrap.__name__, algo="ppo", steps=2500) for wrap in (Deaf, LoveOfLight)
    )
    obs = make(**quiet).reset(seed=0)[0]
    assert (ours.predict(obs)[0].sum(), theirs.predict(obs)[0].sum()) == (0, 6)
    assert (theirs.run["wrappers"], theirs.run["reward"], ours.run["reward"]) == (["LoveOfLight"], "own", "saving")
    assert theirs.run["curve"][-1]["return"] == pytest.approx(12)
    with pytest.raises(ValueError, match="started with wrappers"):
        ha.train(DAILY, tmp_path / "Deaf", resume=True)


@pytest.mark.parametrize(
    ("wrap", "algo"),
    [
        (lambda env: wrappers.FrameStackObservation(env, 2), "ppo"),
        (as_dict, "a2c"),
        (as_count, "dqn"),
        (lambda env: VecNormalize(DummyVecEnv([lambda: env])), "ppo"),
    ],
)
def test_a_run_through_wrappers_loads_and_plays_as_it_validated(tmp_path, wrap, algo):
    run = ha.train(wrap(make()), tmp_path, algo=algo, steps=240).run
    agent, count = ha.load(tmp_path, wrap(make())), len(run["validation_seeds"])
    again = hb.evaluate(wrap(make()), {"agent": agent}, count, split="validation")
    assert again["agent"].score == pytest.approx(run["validation_score"])
    try:
        assert "trained through" in scored(make(), ha.load(tmp_path, make())).flags[0]
    except ValueError as error:
        assert f"trained through {run['wrappers'][0]}" in str(error)


@pytest.mark.parametrize("algo", [None, "history-ppo", "equivariant-ppo"])
def test_the_shared_networks_refuse_a_wrapper_by_name(tmp_path, algo):
    with pytest.raises(ValueError, match="cannot train through Fussy"):
        ha.train(Fussy(make()), tmp_path / "run", algo=algo)
    with pytest.raises(ValueError, match="cannot keep Fussy"):
        ha.make_vec_env(Fussy(make()))
    assert not (tmp_path / "run").exists()


def test_a_run_knows_its_days_and_the_table_flags_them(tmp_path, trace_file, load):
    keywords = {"traffic": trace_file, "slot_minutes": 60}
    agent = ha.train(TRACE, tmp_path / "run", steps=240, **keywords)
    assert (agent.run["training_days"], agent.run["validation_days"]) == ([0, 1, 2, 3, 4, 5], [6])

    def flags(**changes):
        return hb.evaluate(TRACE, {"agent": agent}, **keywords | changes)["agent"].flags

    assert flags() == []
    assert flags(split="all") == ["trained on 6 of the 8 days played", "validated on 1 of the 8 days played"]
    assert flags(traffic=load[: 5 * 24]) == ["trained on 1 of the 1 days played"]
    assert flags(traffic=load[::-1]) == []
    assert flags(switch_cost=0) == ["trained at switch_cost 4.0 (here 0.0)"]
    load[-1, 0] += 1
    np.savetxt(trace_file, load, delimiter=",", fmt="%.3f")
    with pytest.raises(ValueError, match="the trace has changed"):
        ha.train(TRACE, tmp_path / "run", resume=True, steps=480)


def test_the_table_flags_unfinished_runs_and_other_parameters(tmp_path):
    old = ha.load(shutil.copytree(FORMAT1 / "cell-ppo", tmp_path / "run"), make())
    old.run["steps"] = 10 * old.run["steps_done"]
    policies = {"old": old, "exact": hb.make_policy("optimum", make()), "named": "optimum"}
    report = hb.evaluate(make(params={"rate": 2e5}), policies, 3)
    assert "unfinished" in report["old"].flags[0]
    assert report["old"].flags[1].startswith("trained at rate 100000.0 (here 200000.0), switch_cost 0.0 (here 4.0)")
    assert (report["exact"].flags, report["named"].flags) == (["made for rate 100000.0 (here 200000.0)"], [])
    assert all("made for rate" in text for text in (str(report), report.to_csv(), report.to_html(), report.to_latex()))


@pytest.mark.parametrize("name", ["switch_cost", "n_cells", "max_transmit_power", "action_mode"])
def test_a_setting_cannot_seem_to_be_set(name):
    for attempt in (
        lambda: make().set_wrapper_attr(name, 0),
        lambda: Noise(make()).set_wrapper_attr(name, 0),
        lambda: setattr(make().unwrapped, name, 0),
        lambda: gym.make_vec(DAILY, 2).set_attr(name, 0),
        lambda: gym.make_vec(DAILY, 2, "sync").set_attr(name, 0),
        lambda: ha.make_vec_env(DAILY, 2).set_attr(name, 0),
    ):
        with pytest.raises(AttributeError, match=f"{name} is fixed"):
            attempt()


def test_a_slip_in_a_reset_option_is_warned_of():
    env = make()
    env.reset(seed=0)
    for options in ({"episodes": 1}, {"Episode": 1}, {"replay": env.unwrapped.episode}, {"switch_cost": 0}):
        with pytest.warns(UserWarning, match="has no effect"):
            env.reset(options=options)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        env.reset(options={"mine": 1})


def test_decode_knows_the_params_and_all_policies_clip_alike():
    env = make(params={"macro_radius": 400}, macro_density=2.6e-3)
    obs = env.reset(seed=0)[0]
    np.testing.assert_allclose(env.unwrapped.decode(obs).distance, np.hypot(*env.unwrapped.episode.positions.T), 1e-6)
    obs[0], obs[6], obs[12] = -2.4, -0.1, 1.2
    clipped = np.clip(obs, env.observation_space.low, env.observation_space.high)
    names = ["algorithm1", "algorithm2", "optimum", "exhaustive"]
    for policy in (ha.load_pretrained(env), *(hb.make_policy(name, env) for name in names)):
        assert policy.predict(obs)[0].tolist() == policy.predict(clipped)[0].tolist() != [0] * 6


def test_intervals_cover_from_five_episodes_up():
    report = hb.evaluate(DAILY, ["threshold", "hysteresis"], 400)
    possible, rng = np.subtract(report.always_on_costs, report.floor_costs), np.random.default_rng(0)
    for end in (report.always_on_costs, report["threshold"].episode_costs):
        saved = np.subtract(end, report["hysteresis"].episode_costs)
        found = [estimate(saved[some], possible[some]).interval for some in rng.integers(400, size=(1500, 5))]
        assert 0.93 <= np.mean([low <= saved.sum() / possible.sum() <= high for low, high in found]) <= 0.97


def test_a_few_dominant_episodes_are_warned_of():
    rng = np.random.default_rng(0)
    assert np.mean([is_dominated(rng.normal(90, 3, 20), np.full(20, 100.0)) for _ in range(500)]) < 0.05
    assert is_dominated(np.append(rng.normal(90, 1, 18), [10, 30]), np.full(20, 100.0))
    assert not is_dominated(np.append(np.full(99, 100.0), 99.9), np.full(100, 100.0))  # no table would show it
    assert "A few episodes dominate" in str(hb.evaluate("HetNet/Toggle20-v0", ["threshold", "always_on"], 40))
