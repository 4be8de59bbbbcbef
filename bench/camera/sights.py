"""What a sound camera sees, and must not report. Each is a function (rng, shape) -> edit."""
import cv2
import faults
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


def exposure(rng: Rng, _: Shape) -> Edit:
    gain, warmth = log_uniform(rng, 0.25, 2.8), rng.choice([0, 1]) * rng.uniform(-0.12, 0.18)
    cast = np.float32([0, -warmth, warmth])
    return lambda p, share: (p + share * p[..., :1] * cast) * gain**share


def overexposure(rng: Rng, _: Shape) -> Edit:
    gain = log_uniform(rng, 1.4, 2.8)
    return lambda p, share: p * gain**share


def dusk(rng: Rng, _: Shape) -> Edit:
    """So little light that the encoder keeps only the outlines."""
    gain = log_uniform(rng, 0.025, 0.3)
    grain = Grain(rng, rng.choice([0, 0.5, 2.5]) * min(1, 8 * gain))
    softness, stepped = rng.uniform(0, 0.8), rng.random() < 0.5

    def edit(p: Picture, share: float) -> Picture:
        dim = p * (1 + (gain - 1) * share)
        return grain(
            blurred(np.floor(dim) if stepped else dim, softness * share * (gain < 0.1)), share
        )

    return edit


def lamps(rng: Rng, shape: Shape) -> Edit:
    pools = field(rng, shape, rng.uniform(30, 80)) ** rng.uniform(1, 2)
    light = (log_uniform(rng, 0.1, 0.7) * (1 + rng.uniform(0.5, 4) * pools))[..., None]
    return lambda p, share: p * (1 + (light - 1) * share)


def infrared(rng: Rng, shape: Shape) -> Edit:
    """Grey and lit from the lens, with other things bright than by day."""
    cone = 1 - rng.uniform(0.3, 0.9) * from_a_point(rng, shape) ** rng.uniform(1, 2)
    light = rng.uniform(0.6, 1.2) * cone * (1 + rng.uniform(0, 0.7) * (field(rng, shape, 25) - 0.5))
    response, grain = np.float32([1, *rng.normal(0, 0.9, 2)]), Grain(rng, rng.uniform(0.3, 3))
    swapped = reached(from_a_side(rng, shape), rng.choice([0, 0, 0.2, 0.35]), 30)

    def edit(p: Picture, share: float) -> Picture:
        grey = p @ response
        night = (grey + swapped * (240 - 2 * grey)) * light
        return mixed(p, grain(night[..., None] * LUMA), share)

    return edit


def night_lights(rng: Rng, shape: Shape) -> Edit:
    """A night that shows little but lamps and what they light, and so is unlike the day."""
    band = np.exp(-(((grid(shape)[0] - rng.uniform(0.2, 0.7)) / rng.uniform(0.08, 0.4)) ** 2))
    lamps_at = np.float32(rng.random(shape) < band * log_uniform(rng, 0.003, 0.05)) * rng.lognormal(
        0, 1, shape
    )
    glow = 500 * blurred(lamps_at, 0.8) + rng.uniform(500, 2500) * blurred(
        lamps_at, rng.uniform(2.5, 6)
    )
    light = (rng.uniform(0.02, 0.15) + blurred(lamps_at, 8) * rng.uniform(5, 30)).clip(0, 0.7)[
        ..., None
    ]
    lit = np.float32(glow[..., None] * paint(rng, 100, 8) / 100)
    return lambda p, share: mixed(p, np.minimum(np.float32(p * light) + lit, 255), share)


def shadows(rng: Rng, shape: Shape) -> Edit:
    """Those of things, which come with the sun."""
    order = field(rng, shape, log_uniform(rng, 12, 50))
    shade = blurred(np.float32(order < rng.uniform(0.1, 0.5)), rng.uniform(0.6, 2))
    light = (rng.uniform(1, 1.4) * (1 - rng.uniform(0.3, 0.6) * shade))[..., None]
    return lambda p, share: p * (1 + (light - 1) * share)


def creeping_shadow(rng: Rng, shape: Shape) -> Edit:
    order, reach = from_a_side(rng, shape), rng.uniform(0.1, 0.7)
    depth, crispness = rng.uniform(0.3, 0.65), log_uniform(rng, 10, 60)
    return lambda p, share: p * (1 - depth * reached(order, reach * share, crispness))[..., None]


def beam(rng: Rng, shape: Shape) -> Edit:
    """Headlamps, or a low sun."""
    (y, x), centre = grid(shape), rng.uniform(0.1, 0.9, 2)
    spot = np.exp(-((y - centre[0]) ** 2 + (x - centre[1]) ** 2) / log_uniform(rng, 0.005, 0.08))
    gain, flare = rng.uniform(1, 4) * spot[..., None], rng.choice([0, 0, 150]) * spot[..., None]
    return lambda p, share: p + share * (p * gain + flare * LUMA)


def fog(rng: Rng, shape: Shape) -> Edit:
    """Unlike mist in the housing, it spares what is near."""
    distance = 1 - grid(shape)[0] + 0.3 * (field(rng, shape, 50) - 0.5)
    veil = 1 - np.exp(-log_uniform(rng, 0.8, 5) * np.clip(distance - 0.05, 0, 1) ** 1.5)
    return lambda p, share: mixed(
        p, ambient(p)[:1].mean(1) * np.float32([1, 0.4, 0.4]), veil * share
    )


def drops(rng: Rng, shape: Shape) -> Edit:
    wet = reached(field(rng, shape, rng.uniform(10, 35)), rng.uniform(0.1, 0.4), 8)
    sigma = rng.uniform(1, 3)
    return lambda p, share: mixed(p, blurred(p, sigma) * 1.05, wet * share)


def snow(rng: Rng, shape: Shape) -> Edit:
    lies = reached(field(rng, shape, rng.uniform(4, 15)), rng.uniform(0.2, 0.6), 6)
    lies *= np.clip(3 * grid(shape)[0] - 1, 0, 1) * rng.uniform(0.3, 0.7)
    return lambda p, share: mixed(p, (ambient(p).max((0, 1))[0] * 1.1) * LUMA, lies * share)


def crowd(rng: Rng, shape: Shape) -> Edit:
    """Figures that are elsewhere in each picture, have taken a few steps, or wait restlessly."""
    count, height = int(log_uniform(rng, 2, 70)), shape[0] * log_uniform(rng, 0.06, 0.2)
    places = rng.random((count, 2)) * shape
    speeds = rng.normal(0, 1, (count, 2)) * (1, 2) * log_uniform(rng, 3, 30)
    waiting, fidget = rng.random(count) < rng.choice([0, 0.3]), height * rng.uniform(0.1, 0.25)
    clothes = [
        [paint(rng, 100, 20) * log_uniform(rng, 0.2, 2) / 100 for _ in range(2)]
        for _ in range(count)
    ]

    def edit(p: Picture, share: float) -> Picture:
        waiting[:] ^= (rng.random(count) < np.where(waiting, 0.07, 0.03)) & waiting.any()
        steps = np.where(waiting[:, None], rng.normal(0, fidget, (count, 2)) * (0.3, 1), speeds)
        places[:] = (places + steps) % shape
        light, p = p[::8, ::8, 0].mean(), p.copy()
        for (y, x), parts in zip(places[: round(count * share)], clothes):
            for down, colour in zip((-0.4, 0.4), parts):
                cv2.ellipse(
                    p,
                    (int(x), int(y + down * height)),
                    (int(height / 3) + 1, int(height / 2) + 1),
                    0,
                    0,
                    360,
                    (colour * light).tolist(),
                    -1,
                )
        return p

    return edit


class Traffic:
    """Vehicles in one part of the view. Each stays for a picture or a few, and another comes."""

    def __init__(self, rng: Rng, shape: Shape):
        size = [round(side * rng.uniform(0.35, 0.9)) for side in shape]
        top, left = shape[0] - size[0], rng.integers(shape[1] - size[1])
        self.ground = np.s_[top:, left : left + size[1]]
        area = log_uniform(rng, 0.003, 0.012) * np.prod(shape) / np.prod(size)
        self.vehicles = [faults.thing(rng, size, area, 2.5 * area)[0] for _ in range(150)]
        count = int(log_uniform(rng, 0.04, 0.35) / area) + 1
        self.stays, self.turns = rng.geometric(rng.uniform(0.3, 0.9), count), rng.random(count)

    def over(self, picture: Picture, n: int) -> Picture:
        picture = picture.copy()
        for k, visit in enumerate(np.int64(n / self.stays + self.turns)):
            vehicle = self.vehicles[np.random.default_rng([k, visit]).integers(len(self.vehicles))]
            picture[self.ground] = vehicle(picture[self.ground], 1)
        return picture


def overlay(rng: Rng, shape: Shape) -> Edit:
    """What the camera draws itself: a fisheye's rim, a privacy box, a caption with a clock."""
    y, x = grid(shape)
    black = np.zeros(shape, bool)
    if rng.random() < 0.4:
        black |= np.hypot((y - 0.5) * shape[0], (x - 0.5) * shape[1]) > min(shape) * rng.uniform(
            0.48, 0.6
        )
    if rng.random() < 0.3:
        black |= (abs(y - rng.random()) < rng.uniform(0.05, 0.2)) & (abs(x - rng.random()) < 0.15)
    shown = 1 - blurred(np.float32(black), 0.4)[..., None]
    lines = [(rng.integers(shape[1] // 3), row) for row in (9, shape[0] - 4) if rng.random() < 0.6]
    scale = rng.uniform(0.4, 0.75)

    def edit(p: Picture, _: float) -> Picture:
        p = p * shown
        for left, row in lines:
            text = f"CAM 4 2031-05-17 {rng.integers(100):02}"
            cv2.putText(p, text, (int(left), row), cv2.FONT_HERSHEY_PLAIN, scale, (240, 0, 0))
        return p

    return edit


LIGHTS = [exposure, dusk, lamps, infrared, shadows, creeping_shadow, beam]
WEATHERS = [fog, drops, snow]
