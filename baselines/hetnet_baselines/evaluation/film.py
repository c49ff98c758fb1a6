"""Policies on the same episode, side by side, as a GIF."""

import io
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from PIL import Image

from hetnet_baselines.catalog import make_policy
from hetnet_baselines.evaluation.actors import Actor
from hetnet_baselines.evaluation.episodes import EpisodeSet
from hetnet_baselines.evaluation.rollout import start
from hetnet_baselines.progress import Progress
from hetnet_gym.arrays import Array
from hetnet_gym.envs.core import ALL
from hetnet_gym.envs.face import RENDER_FPS
from hetnet_gym.rendering.picture import Picture
from hetnet_gym.rendering.snapshot import snapshot

_COLOURS = 32


def film(episodes: EpisodeSet, index: int, policies: Mapping[str, Any], most_frames: int, progress: Progress) -> bytes:
    """One frame a step, or every few steps if that would be more than `most_frames`."""
    n_steps = episodes.scenario.n_steps
    every = -(-n_steps // most_frames)
    reels = [_frames(episodes, index, label, policy, every, progress) for label, policy in policies.items()]
    images: list[Image.Image] = []
    for frames in zip(*reels, strict=True):
        images.append(Image.fromarray(np.hstack(frames)))
        progress("drawing", len(images), n_steps // every)
    # One palette for all frames, so that the GIF stores only what changes.
    sample = np.vstack([np.asarray(image) for image in images[:: max(1, len(images) // 6)]])
    palette = Image.fromarray(sample).quantize(_COLOURS, Image.Quantize.MAXCOVERAGE)
    first, *rest = (image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images)
    buffer = io.BytesIO()
    first.save(buffer, "GIF", save_all=True, append_images=rest, duration=1000 // RENDER_FPS, loop=0, optimize=True)
    return buffer.getvalue()


def _frames(
    episodes: EpisodeSet, index: int, label: str, policy: Any, every: int, progress: Progress
) -> Iterator[Array]:
    if isinstance(policy, str):
        policy = make_policy(policy, episodes.scenario, progress=progress)
    picture = Picture(label + (" (sees the future)" if getattr(policy, "sees_future", False) else ""))
    core = start(episodes, [episodes.episode(index)])
    act, (obs, _) = Actor(policy, core, batched=False), core.observe(ALL)
    for step in range(1, episodes.scenario.n_steps + 1):
        obs = core.step(ALL, act(obs))[0]
        if step % every == 0:
            yield picture.draw(snapshot(core, 0))
