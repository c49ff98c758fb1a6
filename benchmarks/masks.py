"""What a city's action masks rule out, beside the sleeps that truly overload. It prints a table of docs/methods.md."""

import gymnasium
import numpy as np
from markdown_table import markdown

from hetnet_baselines import make_policy
from hetnet_gym import City

SEEDS = range(1_000_000_000, 1_000_000_003)


def overloads(city: City, users: np.ndarray, on: np.ndarray) -> np.ndarray:
    """(M,): whether each cell's sleep alone takes another cell past its limit."""
    before = city.solve(users, on).load
    after = city.solve(users, on & ~np.eye(len(on), dtype=bool)).load
    return ((after > 1) & (before <= 1)).any(axis=1)


def row(env_id: str) -> list[str]:
    env = gymnasium.make(env_id).unwrapped
    rule = make_policy("operator_rule", env)
    all_on = np.ones(env.n_cells, bool)
    slots = []
    for seed in SEEDS:
        obs, _ = env.reset(seed=seed)
        episode = env.episode
        users = np.vstack([episode.earlier_users[-1], episode.users])
        for slot in range(env.n_slots):
            observed = overloads(episode.city, users[slot], all_on)
            coming = overloads(episode.city, users[slot + 1], all_on)
            among_sleepers = overloads(episode.city, users[slot + 1], env.decode(obs).theta > 0)
            slots.append([~env.action_masks()[::2], observed, coming, among_sleepers])
            obs, *_ = env.step(rule.predict(obs)[0])
    masked, *truths = np.swapaxes(slots, 0, 1)
    caught = [f"{np.sum(masked & truth):,} of {truth.sum():,}" for truth in truths]
    return [f"`{env_id[7:-3]}`", f"{masked.sum():,} of {masked.size:,}", *caught]


HEAD = ["", "Ruled out", "Observed slot, others on", "Coming slot, others on", "Coming slot, others as they are"]
print(markdown([HEAD, row("HetNet/City84-v0"), row("HetNet/Field84-v0")]))
