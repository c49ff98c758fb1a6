"""Policies on the same episode, side by side, as a GIF."""

import io
from collections.abc import Mapping

import numpy as np

from hetnet_baselines.progress import Progress
from hetnet_gym.internal import RENDER_FPS, NetworkModel, Snapshot

_COLOURS = 64


def animate(model: NetworkModel, reels: Mapping[str, list[Snapshot]], progress: Progress) -> bytes:
    """From each title's snapshots."""
    from PIL import Image

    painters = [model.painter(title) for title in reels]
    images = []
    moments = list(zip(*reels.values(), strict=True))
    for moment in moments:
        images.append(Image.fromarray(np.hstack([p.draw(now) for p, now in zip(painters, moment, strict=True)])))
        progress("drawing", len(images), len(moments))
    # One palette for all frames, so that the GIF stores only what changes.
    sample = Image.fromarray(np.vstack([np.asarray(image) for image in images[:: max(1, len(images) // 6)]]))
    # The first method keeps the rare colours of lines, and the second the close shades of large areas.
    ways = Image.Quantize.MAXCOVERAGE, Image.Quantize.MEDIANCUT
    # Older releases of Pillow pad a palette to 256 colours.
    found = [value for way in ways for value in (sample.quantize(_COLOURS, way).getpalette() or [])[: 3 * _COLOURS]]
    palette = Image.new("P", (1, 1))
    # Pillow matches colours coarsely, so one that is nearly white would take the background.
    palette.putpalette([255 if value > 247 else value for value in found])
    first, *rest = (image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images)
    buffer = io.BytesIO()
    first.save(buffer, "GIF", save_all=True, append_images=rest, duration=1000 // RENDER_FPS, loop=0, optimize=True)
    return buffer.getvalue()
