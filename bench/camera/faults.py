"""Faults to draw over a camera's pictures. Each is a function (rng, shape) -> edit."""
import cv2
import numpy as np
from drawing import (
    LUMA,
    Edit,
    Grain,
    Picture,
    Rng,
    Shape,
    ambient,
    blurred,
    field,
    from_a_point,
    from_a_side,
    grid,
    log_uniform,
    mixed,
    paint,
    reached,
)

Box = tuple[float, float, float, float]  # left, top, right and bottom, as shares of the view


def surface(rng: Rng, shape: Shape) -> Edit:
    """Cloth, paint, tape or glare: lit by the scene, or else of one brightness."""
    weave = 1 + rng.choice([0, 0.3, 0.8]) * (field(rng, shape, log_uniform(rng, 9, 60)) - 0.5)
    sort = rng.choice(["lit", "own", "burnt"], p=[0.5, 0.43, 0.07])
    if sort == "lit":
        gain, tint = (
            log_uniform(rng, 0.12, 1.4),
            paint(rng, 100, rng.choice([0, 20, 40])) / 100 - LUMA,
        )
        return lambda p, _: (
            lambda light: (light + light[..., :1] * tint) * (gain * weave)[..., None]
        )(ambient(p))
    colour = paint(rng, log_uniform(rng, 4, 200), rng.choice([0, 0, 35]))
    top = 400 * LUMA if sort == "burnt" else colour * weave[..., None]
    return lambda p, _: top


def cover(rng: Rng, shape: Shape) -> Edit:
    order = rng.choice([from_a_side, from_a_side, from_a_point])(rng, shape)
    area, crispness = min(rng.uniform(0.3, 1.15), 1.1), log_uniform(rng, 6, 200)
    top = surface(rng, shape)
    return lambda p, share: mixed(p, top(p, 1), reached(order, area * share, crispness))


def blackout(rng: Rng, _: Shape) -> Edit:
    level, grain = log_uniform(rng, 1, 30) * LUMA, Grain(rng, rng.choice([0, 1]))
    return lambda p, share: grain(mixed(p, level, share))


def soft_focus(rng: Rng, _: Shape) -> Edit:
    """Between slow pictures, damp air does as much."""
    sigma = rng.uniform(0.6, 1)
    return lambda p, share: blurred(p, sigma * share)


def blur(rng: Rng, shape: Shape) -> Edit:
    sigma = max(shape) * log_uniform(rng, 0.0055, 0.035)
    return lambda p, share: blurred(p, sigma * share)


def defocus(rng: Rng, shape: Shape) -> Edit:
    """A lens spreads each point over a disc, which turns some fine detail inside out."""
    radius = max(shape) * log_uniform(rng, 0.012, 0.07)
    distance = np.hypot(*np.mgrid[-12:13, -12:13]).astype(np.float32)

    def edit(p: Picture, share: float) -> Picture:
        disc = np.clip(radius * share + 0.5 - distance, 0, 1)
        return cv2.filter2D(p, -1, disc / disc.sum())

    return edit


def smear(rng: Rng, shape: Shape) -> Edit:
    order = rng.choice([from_a_side, from_a_point])(rng, shape)
    where, soft = reached(order, rng.uniform(0.45, 0.8), rng.uniform(6, 20)), blur(rng, shape)
    return lambda p, share: mixed(p, soft(soft(p, share), share), where)


def haze(rng: Rng, shape: Shape) -> Edit:
    """Mist in the housing, or smoke."""
    uneven = rng.choice([0.2, 0.5, 0.9]) * (field(rng, shape, log_uniform(rng, 15, 90)) - 0.5)
    veil, sigma = np.clip(rng.uniform(0.45, 0.8) * (1 + uneven), 0, 0.95), rng.uniform(-0.5, 2)
    glow, white, drift = rng.uniform(1, 1.4), rng.uniform(150, 220) * LUMA, rng.choice([0, 0, 3])
    lit_by_scene, steps = rng.random() < 0.55, iter(range(10**9))

    def edit(p: Picture, share: float) -> Picture:
        top = ambient(p) * glow if lit_by_scene else white
        plume = np.roll(veil, drift * next(steps), 1)
        return mixed(blurred(p, sigma * share), top, plume * share)

    return edit


def dirt(rng: Rng, shape: Shape) -> Edit:
    order = field(rng, shape, log_uniform(rng, 5, 14))
    area, crispness = log_uniform(rng, 0.1, 0.4), log_uniform(rng, 5, 30)
    opacity, gain, mud = rng.uniform(0.7, 1), rng.uniform(0.15, 0.5), paint(rng, 35, 15)
    lit_by_scene = rng.random() < 0.7
    return lambda p, share: mixed(
        p,
        ambient(p) * gain if lit_by_scene else mud,
        opacity * reached(order, area * share, crispness),
    )


def splashes(rng: Rng, shape: Shape) -> Edit:
    spots = np.zeros((4 * shape[0], 4 * shape[1]), np.float32)
    largest, area = log_uniform(rng, 10, 25), log_uniform(rng, 0.014, 0.08) * spots.size
    count = max(round(area / (np.pi * (0.72 * largest) ** 2)), 12)
    for y, x, radius in rng.random((count, 3)):
        centre = int(x * spots.shape[1]), int(y * spots.shape[0])
        cv2.circle(spots, centre, int(largest * (0.4 + 0.6 * radius)), rng.uniform(0.7, 1), -1)
    alpha = blurred(cv2.resize(spots, shape[::-1], interpolation=cv2.INTER_AREA), rng.random())
    gain = rng.uniform(0.1, 0.3)
    return lambda p, share: mixed(p, ambient(p) * gain, alpha * share)


def tint(rng: Rng, _: Shape) -> Edit:
    """Towards magenta or green. Daylight itself moves between blue and amber."""
    angle = np.pi / 4 + rng.normal(0, 0.25) + np.pi * (rng.random() < 0.25)
    cast = np.float32([0, np.cos(angle), np.sin(angle)]) * rng.uniform(22, 50)
    washed, gain = rng.choice([1, 0.4]), rng.choice([1, 1, 1.25])
    return lambda p, share: mixed(p, p * np.float32([gain, washed, washed]) + cast, share)


def noise(rng: Rng, _: Shape) -> Edit:
    grain = Grain(rng, log_uniform(rng, 6, 22))
    coarseness = rng.choice([0, 0, 0.8])
    return lambda p, share: p + blurred(grain(p, share) - p, coarseness) * (1 + coarseness)


def shape_of_thing(rng: Rng, size: Shape) -> np.ndarray:
    y, x = (2 * axis - 1 for axis in grid(size))
    if rng.random() < 0.6:
        return np.ones(size, np.float32)
    return np.float32(np.hypot(y, x) < 0.85 + 0.3 * field(rng, size, max(size) / 2))


def faces_of_thing(rng: Rng, size: Shape) -> np.ndarray:
    """Its brightness over that of its ground. A patterned thing is like the ground in places."""
    if rng.random() < 0.4:
        pattern = field(rng, size, log_uniform(rng, 3, 12))
        return log_uniform(rng, 0.6, 1.6) * (1 + rng.uniform(0.9, 1.7) * (pattern - 0.5))
    faces = 1 + rng.choice([0, 0.3, 1.2]) * (field(rng, size, rng.uniform(4, 10)) - 0.5)
    faces[: size[0] // rng.integers(3, 6)] *= rng.choice([1, 1.25, 0.8])
    faces[:, -size[1] // 4 :] *= rng.choice([1, 0.75])
    return faces * rng.choice([rng.uniform(0.2, 0.6), rng.uniform(1.5, 2.3)])


def thing(rng: Rng, shape: Shape, least: float, most: float = 0.1) -> tuple[Edit, Box]:
    """A box or a bag, which is lit as its ground is."""
    area, wide = log_uniform(rng, least, most) * shape[0] * shape[1], log_uniform(rng, 0.6, 2)
    size = [
        min(max(round(side), 5), limit - 2)
        for side, limit in zip((np.sqrt(area / wide), np.sqrt(area * wide)), shape)
    ]
    top, left = rng.integers(
        shape[0] // 5 * (size[0] < shape[0] / 2), shape[0] - size[0]
    ), rng.integers(shape[1] - size[1])
    place = np.s_[top : top + size[0], left : left + size[1]]
    faces = faces_of_thing(rng, size)
    colour = paint(rng, 100, rng.choice([0, 5, 25])) / 100 - LUMA
    outline, softness = shape_of_thing(rng, size), rng.uniform(0, 0.7)
    alpha = blurred(np.pad(outline, 1), softness)[1:-1, 1:-1]

    def edit(p: Picture, _: float) -> Picture:
        light = p[place].mean((0, 1))
        p = p.copy()
        p[place] = mixed(p[place], (light + light[0] * colour) * faces[..., None], alpha)
        return p

    box = left / shape[1], top / shape[0], (left + size[1]) / shape[1], (top + size[0]) / shape[0]
    return edit, box
