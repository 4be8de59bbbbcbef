"""Multinomial logistic regression, on the features themselves or on one layer of ramps of them."""
from dataclasses import dataclass

import numpy as np

Layer = tuple[np.ndarray, np.ndarray]  # weights, inputs x outputs, and offsets


@dataclass(frozen=True)
class Training:
    ramps: int = 0
    steps: int = 2500
    shrinkage: float = 0.3  # AdamW's decay of the weights
    dropout: float = 0.1  # of the inputs, so that no one feature is leant on
    trust: np.ndarray | float = 1  # in each input; less keeps its weights smaller
    seed: int = 1


def logits(layers: list[Layer], rows: np.ndarray) -> np.ndarray:
    for weights, offsets in layers[:-1]:
        rows = np.maximum(rows @ weights + offsets, 0)
    return rows @ layers[-1][0] + layers[-1][1]


def softmax(values: np.ndarray) -> np.ndarray:
    odds = np.exp(values - values.max(1, keepdims=True))
    return odds / odds.sum(1, keepdims=True)


def gradients(layers: list[Layer], rows: np.ndarray, labels: np.ndarray) -> list[np.ndarray]:
    inputs = [rows]
    for weights, offsets in layers[:-1]:
        inputs.append(np.maximum(inputs[-1] @ weights + offsets, 0))
    error = softmax(inputs[-1] @ layers[-1][0] + layers[-1][1])
    error[np.arange(len(labels)), labels] -= 1
    error /= len(labels)
    found: list[np.ndarray] = []
    for depth in reversed(range(len(layers))):
        found = [inputs[depth].T @ error, error.sum(0), *found]
        if depth:
            error = (error @ layers[depth][0].T) * (inputs[depth] > 0)
    return found


def fit(
    rows: np.ndarray, labels: np.ndarray, weights: np.ndarray, classes: int, training: Training
) -> list[Layer]:
    """Rows are drawn as often as their weights say. The layers take the rows as they are."""
    rng, batch = np.random.default_rng(training.seed), 256
    drawn = rng.choice(len(rows), (training.steps, batch), p=weights / weights.sum())
    sample = rows[drawn[:80].ravel()]
    mean, spread = sample.mean(0), np.float32((sample.std(0) + 0.05) / training.trust)
    sizes = [rows.shape[1], *[training.ramps] * (training.ramps > 0), classes]
    layers = [
        (rng.standard_normal((a, b), np.float32) / np.float32(np.sqrt(2 * a)), np.zeros(b, "f4"))
        for a, b in zip(sizes, sizes[1:])
    ]
    layers[0][0][~sample.any(0)] = 0
    values = [part for layer in layers for part in layer]
    means, squares = ([np.zeros_like(part) for part in values] for _ in range(2))
    kept = (
        np.float32(rng.random((2 * batch, rows.shape[1])) >= training.dropout)
        / (1 - training.dropout)
        / spread
    )
    for step, chosen in enumerate(drawn, 1):
        rate = 0.006 * min(step / 50, 1) * (1 - step / (training.steps + 1))
        inputs = (rows[chosen] - mean) * kept[(first := rng.integers(batch)) : first + batch]
        for value, slope, mean_slope, square in zip(
            values, gradients(layers, inputs, labels[chosen]), means, squares
        ):
            mean_slope += 0.1 * (slope - mean_slope)
            square += 0.01 * (slope * slope - square)
            value *= 1 - rate * training.shrinkage * (value.ndim == 2)
            value -= rate * mean_slope / (np.sqrt(square / (1 - 0.99**step)) + 1e-7)
    first_weights = layers[0][0] / spread[:, None]
    return [(first_weights, layers[0][1] - mean @ first_weights), *layers[1:]]
