"""An SB3 policy for the joint action that treats all cells alike."""

from functools import partial
from typing import Any

import torch
from gymnasium import spaces
from stable_baselines3.common.distributions import BernoulliDistribution
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.preprocessing import get_action_dim
from stable_baselines3.common.torch_layers import create_mlp
from stable_baselines3.common.type_aliases import Schedule
from torch import nn

from hetnet_agents.features import N_INPUTS, cell_inputs


class EquivariantPolicy(ActorCriticPolicy):
    """One network gives every cell's logit, and the value is a mean over the cells.

    Reordering the cells reorders the action, and the weights fit any number of cells. Use it as
    `PPO(EquivariantPolicy, env)`, with `net_arch` a list of layer widths.
    """

    def _build(self, lr_schedule: Schedule) -> None:
        if isinstance(self.action_space, spaces.Discrete):
            raise ValueError('EquivariantPolicy sets all cells at once; use action_mode="set", not "toggle"')
        if isinstance(self.action_space, spaces.Box):
            raise ValueError('EquivariantPolicy gives each cell 0 or 1; use action_mode="set", not "continuous"')
        widths: Any = self.net_arch
        actor, critic = (widths[key] if isinstance(widths, dict) else widths for key in ("pi", "vf"))
        # One Bernoulli over all cells is the same distribution as M two-way categoricals, and far quicker.
        self.action_dist = BernoulliDistribution(get_action_dim(self.action_space))
        cells = _SharedCells(*(nn.Sequential(*create_mlp(N_INPUTS, 1, w, self.activation_fn)) for w in (actor, critic)))
        if self.ortho_init:
            cells.apply(partial(self.init_weights, gain=2**0.5))
            self.init_weights(cells.actor[-1], gain=0.01)
            self.init_weights(cells.critic[-1], gain=1)
        self.mlp_extractor = cells  # type: ignore[assignment]
        self.action_net = self.value_net = nn.Identity()  # type: ignore[assignment]
        self.optimizer = self.optimizer_class(self.parameters(), lr=lr_schedule(1), **self.optimizer_kwargs)  # type: ignore[call-arg]

    def _predict(self, observation: Any, deterministic: bool = False) -> torch.Tensor:
        whole = torch.int8 if isinstance(self.action_space, spaces.MultiBinary) else torch.int64
        return super()._predict(observation, deterministic).to(whole)


class _SharedCells(nn.Module):
    def __init__(self, actor: nn.Sequential, critic: nn.Sequential) -> None:
        super().__init__()
        self.actor, self.critic = actor, critic

    def forward(self, obs: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        inputs = _inputs(obs)
        return self.actor(inputs).squeeze(-1), self.critic(inputs).mean(1)

    def forward_actor(self, obs: torch.Tensor) -> torch.Tensor:
        return self.actor(_inputs(obs)).squeeze(-1)

    def forward_critic(self, obs: torch.Tensor) -> torch.Tensor:
        return self.critic(_inputs(obs)).mean(1)


def _inputs(obs: torch.Tensor) -> torch.Tensor:
    if torch.jit.is_tracing():
        raise RuntimeError(
            "EquivariantPolicy computes its inputs in NumPy, so a trace or an export would hold them as constants; "
            "save it with SB3's own save, or export a flat MlpPolicy"
        )
    return torch.as_tensor(cell_inputs(obs.detach().cpu().numpy()), device=obs.device)
