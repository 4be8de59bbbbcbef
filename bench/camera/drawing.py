"""What the drawings of faults and of everyday sights share.

A picture is height x width x 3 floats: luma from 0 to 255, then blue and red chroma around 0. So a
change of light is a product. An edit is a function of a picture and of how far it has grown.
"""
from collections.abc import Callable

import cv2
import numpy as np

Picture = np.ndarray
Rng = np.random.Generator
Shape = tuple[int, int]
Edit = Callable[[Picture, float], Picture]
LUMA = np.float32([1, 0, 0])


def log_uniform(rng: Rng, least: float, most: float) -> float:
    return float(least * (most / least) ** rng.random())


def field(rng: Rng, shape: Shape, grain: float) -> np.ndarray:
    """Smooth noise whose values are ranks from 0 to 1. `grain` is a blob's size in pixels."""
    cells = [max(2, round(side / grain) + 1) for side in shape]
    noise = rng.standard_normal(cells, np.float32)
    return ranks(cv2.resize(noise, shape[::-1], interpolation=cv2.INTER_CUBIC))


def ranks(values: np.ndarray) -> np.ndarray:
    steps = np.linspace(0, 1, 65)
    knots = np.quantile(values[::3, ::3], steps)
    return np.interp(values, knots, steps).astype(np.float32)


def grid(shape: Shape) -> tuple[np.ndarray, np.ndarray]:
    """Each pixel's y and x, from 0 to 1."""
    y, x = np.indices(shape, np.float32)
    return y / shape[0], x / shape[1]


def from_a_side(rng: Rng, shape: Shape) -> np.ndarray:
    """The order in which something that comes from one side reaches the pixels."""
    y, x = grid(shape)
    angle = rng.integers(4) * np.pi / 2 if rng.random() < 0.4 else rng.uniform(0, 2 * np.pi)
    ragged = rng.choice([0, 0.1, 0.25]) * field(rng, shape, 40)
    return ranks(x * np.cos(angle) + y * np.sin(angle) + ragged)


def from_a_point(rng: Rng, shape: Shape) -> np.ndarray:
    y, x = grid(shape)
    centre = rng.uniform(0.3, 0.7, 2)
    ragged = rng.uniform(0.05, 0.2) * field(rng, shape, rng.uniform(12, 40))
    return ranks(np.hypot(y - centre[0], x - centre[1]) + ragged)


def reached(order: np.ndarray, share: float, crispness: float) -> np.ndarray:
    return np.clip((share - order) * crispness + 0.5 * min(1, 20 * share), 0, 1)


def mixed(picture: Picture, top: np.ndarray, alpha: np.ndarray | float) -> Picture:
    weight = np.float32(alpha)[..., None] if np.ndim(alpha) else np.float32(alpha)
    return picture + weight * (top - picture)


def blurred(picture: np.ndarray, sigma: float) -> np.ndarray:
    return cv2.GaussianBlur(picture, (0, 0), sigma) if sigma > 0.2 else picture


def ambient(picture: Picture, cells: int = 2) -> Picture:
    """The light that falls on something right before the lens."""
    coarse = cv2.resize(picture[::4, ::4], (cells + 1, cells), interpolation=cv2.INTER_AREA)
    return cv2.resize(coarse, picture.shape[1::-1])


def paint(rng: Rng, luma: float, colourful: float) -> np.ndarray:
    return np.float32([luma, *rng.normal(0, colourful * min(luma, 100) / 100, 2)])


class Grain:
    """A sensor's noise, cut from one large sheet, since drawing it anew is slow."""

    SHEET = np.random.default_rng(0).standard_normal((600, 600), np.float32)

    def __init__(self, rng: Rng, deviation: float):
        self.rng, self.deviation = rng, deviation

    def __call__(self, picture: Picture, share: float = 1) -> Picture:
        (top, left), (height, width) = self.rng.integers(0, 300, 2), picture.shape[:2]
        noisy = picture.copy()
        noisy[..., 0] += (
            self.deviation * share * self.SHEET[top : top + height, left : left + width]
        )
        return noisy
