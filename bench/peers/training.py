"""The three losses in the precision of their tables, written once for PyTorch and JAX: `xp` is torch or jax.numpy."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import torch

from . import Array, median_seconds

Tables = dict[str, Any]
Loss = Callable[[Any, Tables, Tables], Any]
RATE = 1e-3


def split_parameters(flat: Array, tables: Tables) -> Tables:
    """sdgle's one vector, as a tensor for each layer."""
    entries = tables["offset"].size if "offset" in tables else 0
    widths = [4, 32, 32, entries] if entries else [4, 64, 64, 64, 1]
    parts = {"shift": flat[:entries]} if entries else {}
    at = entries
    for layer, (inputs, outputs) in enumerate(zip(widths, widths[1:], strict=False)):
        parts[f"w{layer}"] = flat[at : at + inputs * outputs].reshape(outputs, inputs).T.copy()
        at += (inputs + 1) * outputs
        parts[f"b{layer}"] = flat[at - outputs : at]
    if at < flat.size:
        parts["encoder"] = flat[at:].reshape(tables["history"].shape[1], -1)
    return parts


def _network(xp: Any, p: Tables, x: Any) -> Any:
    for layer in range(sum(name.startswith("w") for name in p)):
        x = (xp.tanh(x) if layer else x) @ p[f"w{layer}"] + p[f"b{layer}"]
    return x


def force_loss(xp: Any, p: Tables, t: Tables) -> Any:
    if xp is torch:
        x = t["inputs"].detach().requires_grad_()
        (gradient,) = torch.autograd.grad(_network(xp, p, x).sum(), x, create_graph=True)
    else:
        gradient = jax.grad(lambda x: _network(xp, p, x).sum())(t["inputs"])
    return ((gradient - xp.cos(t["inputs"])) ** 2).sum()


def _memory(xp: Any, p: Tables, t: Tables, block: int) -> tuple[Any, Any]:
    """H and Gamma, as (anchors, blocks, rows, block)."""
    values = t["offset"] + t["scale"] * (p["shift"] + 0.1 * _network(xp, p, t["inputs"]))
    values = xp.moveaxis(values.reshape(len(values), 2 + block, block, -1), 3, 1)
    lower, upper = xp.tril(values[:, :, 2:]), xp.triu(values[:, :, 2:], 1)
    return values[:, :, :2], upper - upper.mT - lower @ lower.mT - t["slowest_rate"] * xp.eye(block, dtype=values.dtype)


def response_loss(xp: Any, p: Tables, t: Tables) -> Any:
    coupling, drift = _memory(xp, p, t, 2)
    anchors = len(drift)
    coupling = t["whitening"].reshape(anchors, 1, 2, 2) @ coupling
    trace = drift[..., 0, 0] + drift[..., 1, 1]
    determinant = drift[..., 0, 0] * drift[..., 1, 1] - drift[..., 0, 1] * drift[..., 1, 0]
    first = coupling @ coupling.mT
    zeroth = coupling @ drift @ coupling.mT - trace[..., None, None] * first
    # Real arithmetic and one matrix product are faster here than complex tensors.
    x, y = t["points"][:, :1], t["points"][:, 1:]
    re, im = (x - trace[:, None]) * x - y * y + determinant[:, None], (2 * x - trace[:, None]) * y
    numerators = xp.concatenate([first.reshape(anchors, -1, 4), zeroth.reshape(anchors, -1, 4)], axis=2)
    scale = 1 / (re * re + im * im)
    sums = (re * scale) @ numerators - 1j * ((im * scale) @ numerators)
    s = x + 1j * y
    a, b, c, d = xp.moveaxis(s * sums[..., :4] + sums[..., 4:], 2, 0)
    a, d = a + s[:, 0], d + s[:, 0]
    source = t["source"].reshape(anchors, -1, 8)
    e, f, g, h = xp.moveaxis(source[..., :4] + 1j * source[..., 4:], 2, 0)
    solved = (
        xp.stack([d * e - b * g, d * f - b * h, a * g - c * e, a * h - c * f], 2) * (1 / (a * d - b * c))[..., None]
    )
    errors = xp.concatenate([solved.real, solved.imag], axis=2).reshape(-1, 8) - t["measured"]
    rate = t["points"][0, 0]
    slow = zeroth / determinant[..., None, None]
    slow -= (rate * first + zeroth) / ((rate - trace) * rate + determinant)[..., None, None]
    return ((errors * t["weights"]) ** 2).sum() + ((slow.sum(1).reshape(-1, 4) * t["flatness"][:, :4]) ** 2).sum()


def encoder_loss(xp: Any, p: Tables, t: Tables) -> Any:
    size = p["encoder"].shape[1]
    coupling, drift = (part[:, 0] for part in _memory(xp, p, t, size))

    def rows(name: str) -> Any:
        return t[name].reshape(len(drift), -1, t[name].shape[1])

    features = rows("history") @ p["encoder"]
    momentum = rows("memory_force") + features @ coupling.mT
    memory = rows("history_rate") @ p["encoder"] - rows("velocity") @ coupling - features @ drift.mT
    factor = rows("history_factor") @ p["encoder"]
    importance = t["importance"][:, :, None]
    own = (factor.mT @ factor - xp.eye(size, dtype=drift.dtype)) * importance
    mixed = (factor.mT @ rows("history_factor")[..., :2]) * importance
    return (momentum**2).sum() + (memory**2).sum() + (own**2).sum() + 2 * (mixed**2).sum()


def with_torch(loss: Loss, start: Tables, tables: Tables, steps: int) -> tuple[float, float]:
    """The mean loss at the tenth Adam step, and the seconds of a step."""
    parameters = {name: torch.tensor(value, requires_grad=True) for name, value in start.items()}
    data = {name: torch.tensor(value) for name, value in tables.items()}
    adam = torch.optim.Adam(parameters.values(), RATE, fused=True)

    def train(count: int) -> float:
        for _ in range(count):
            adam.zero_grad()
            value = loss(torch, parameters, data) / len(data["inputs"])
            value.backward()
            adam.step()
        return float(value.detach())

    return train(10), median_seconds(lambda: train(steps), steps)


def with_jax(loss: Loss, start: Tables, tables: Tables, steps: int) -> tuple[float, float]:
    """The same, with all the steps in one compiled loop."""

    @jax.jit
    def train(parameters: Tables, data: Tables, count: int) -> Any:
        def step(index: Any, state: Any) -> Any:
            p, mean, square, _ = state
            value, gradient = jax.value_and_grad(lambda q: loss(jnp, q, data) / len(data["inputs"]))(p)
            mean = jax.tree.map(lambda m, g: 0.9 * m + 0.1 * g, mean, gradient)
            square = jax.tree.map(lambda s, g: 0.999 * s + 0.001 * g * g, square, gradient)
            steps = jnp.asarray(index + 1, value.dtype)
            stride, unbias = RATE / (1 - 0.9**steps), 1 / (1 - 0.999**steps)
            p = jax.tree.map(lambda x, m, s: x - stride * m / (jnp.sqrt(s * unbias) + 1e-8), p, mean, square)
            return p, mean, square, value

        zeros = jax.tree.map(jnp.zeros_like, parameters)
        return jax.lax.fori_loop(0, count, step, (parameters, zeros, zeros, data["inputs"][0, 0]))[3]

    on_device = jax.device_put((start, tables))
    return float(train(*on_device, 10)), median_seconds(lambda: float(train(*on_device, steps)), steps)
