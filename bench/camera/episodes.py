"""The films of the fit: real footage, with branches in which something is drawn.

Each film is played once. Now and then it forks: the branch shows a fault or an everyday sight for a
few pictures, and the film goes on as if it had not.
"""
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial

import faults
import numpy as np
import sights
from drawing import Edit, Grain, Picture, Rng, log_uniform, mixed
from footage import DAY, HOUR, Aim, Lens, Stretch, drawn_flow, drawn_room
from rig import DAYS, OBJECTS, VIEWS, Rig, Truth

SUDDEN = (
    [("covered", faults.cover)] * 4
    + [("defocused", faults.blur)] * 2
    + [("covered", faults.blackout), ("colour", faults.tint), ("noise", faults.noise)]
)
# Between slow pictures, the weather does these too. There they are left to the slow time scale.
QUICK_ONLY = [("haze", faults.haze)] * 2 + [
    ("structure", faults.dirt),
    ("structure", faults.splashes),
    ("defocused", faults.smear),
    ("defocused", faults.soft_focus),
    ("defocused", faults.soft_focus),
]
SLOW = [("haze", faults.haze), ("structure", faults.dirt)] * 2 + [
    ("defocused", faults.blur),
    ("defocused", faults.smear),
    ("covered", faults.cover),
    ("colour", faults.tint),
]


@dataclass
class Film:
    rig: Rig
    rng: Rng
    lens: Lens
    times: np.ndarray
    scene: Callable[[int], Picture]
    hold: float = 60  # of objects
    light: list[Edit] = field(default_factory=list)  # before the lens
    camera: list[Edit] = field(default_factory=list)  # behind it
    sway: float = 0
    wanted: Callable[[int], int] = lambda _: VIEWS | OBJECTS | DAYS

    def __post_init__(self) -> None:
        if self.rng.random() < 0.25:
            self.camera = [sights.overlay(self.rng, self.lens.shape), *self.camera]

    def show(
        self,
        n: int,
        truth: Truth,
        wanted: int,
        edit: Callable[[Picture], Picture] = lambda p: p,
        aim: Aim | None = None,
        learning: bool = True,
        light: Sequence[Edit] | None = None,
    ) -> None:
        if aim is None and self.sway:
            aim = Aim(*self.rng.uniform(-self.sway, self.sway, 2))
        picture = self.lens.view(self.scene(n), aim)
        for one in self.light if light is None else light:
            picture = one(picture, 1)
        picture = edit(picture)
        for one in self.camera:
            picture = one(picture, 1)
        self.rig.show(self.times[n], picture, truth, wanted & self.wanted(n), learning)

    def pick(self, choices: Sequence):
        return choices[self.rng.integers(len(choices))]

    def step(self, n: int) -> float:
        return float(self.times[n + 1] - self.times[n])

    def after(self, n: int, count: int) -> range:
        return range(n, min(n + count, len(self.times)))


def fault(film: Film, n: int, choices: Sequence = ()) -> None:
    kind, draw = film.pick(choices or SUDDEN + QUICK_ONLY * (film.step(n) < 60))
    edit, growth = draw(film.rng, film.lens.shape), 1
    if 2 <= film.step(n) <= 10 and kind not in ("noise", "colour") and film.rng.random() < 0.45:
        growth = int(film.rng.uniform(30, 150) / film.step(n))
    for k in film.after(n, min(growth + 8, 45)):
        share = min((k - n + 1) / growth, 1)
        # No thing has come: the first of a fault that grows is no object either.
        wanted = VIEWS | OBJECTS * (growth > 1 or kind in ("haze", "defocused"))
        truth = Truth(draw.__name__, kind, 1 if share >= 0.8 else 0.5)
        film.show(k, truth, wanted, lambda p: edit(p, share))


def knock(film: Film, n: int) -> None:
    """The moves that alignment cannot undo. A plain shift is measured, and needs no fit."""
    rng, sort = film.rng, film.pick(["twist", "twist", "zoom", "away", "away", "wall"])
    sign, x, y = rng.choice([-1, 1]), *rng.uniform(-0.1, 0.1, 2)
    aim = {
        "twist": Aim(x, y, sign * log_uniform(rng, 3, 25)),
        "zoom": Aim(x / 3, y / 3, 0, log_uniform(rng, 1.1, 1.8) ** sign),
        "away": Aim(5 * x, 5 * y, rng.uniform(30, 330), rng.uniform(0.8, 1.3)),
        "wall": Aim(3 * x, 3 * y, rng.uniform(30, 330), rng.uniform(2, 3.5)),
    }[sort]
    for k in film.after(n, 8):
        film.show(k, Truth(sort, "moved", 1), VIEWS, aim=aim)


def shift(film: Film, n: int) -> None:
    """Once it is aligned, a shifted view is as sound or as faulty as any."""
    size = log_uniform(film.rng, 0.004, 0.1)
    aim = Aim(*film.rng.uniform(-size, size, 2), film.rng.normal(0, 0.3))
    blur = faults.blur(film.rng, film.lens.shape)
    truth = Truth("shift") if film.rng.random() < 0.8 else Truth("blur", "defocused", 1)
    for k in film.after(n, 8):
        film.show(k, truth, VIEWS | OBJECTS * (size < 0.02), lambda p: blur(p, truth.strength), aim)


def sight(film: Film, n: int, choices: Sequence = ()) -> None:
    slow = film.step(n) > 20
    draw = film.pick(choices or sights.LIGHTS + [sights.crowd] + sights.WEATHERS * slow)
    edit = draw(film.rng, film.lens.shape)
    growth = film.pick([1, 1, 3, 12]) if draw is not sights.creeping_shadow else 14
    if slow and film.times[n] < DAY and film.rng.random() < 0.5:
        edit, growth = sights.night_lights(film.rng, film.lens.shape), film.pick([1, 2, 3]) + int(
            600 / film.step(n)
        )
    if draw in sights.WEATHERS and film.step(n) < 120:
        growth = 20
    for k in film.after(n, min(growth + 9, 32)):
        share = min((k - n + 1) / growth, 1)
        film.show(k, Truth(draw.__name__), VIEWS | OBJECTS, lambda p: edit(p, share))


def stale(film: Film, n: int) -> None:
    """While a fault is open nothing is learnt, and its end is judged against old pictures."""
    later = int(
        np.searchsorted(film.times, film.times[n] + log_uniform(film.rng, 6, 300) * film.step(n))
    )
    kind, draw = film.pick(SUDDEN + QUICK_ONLY[:-2])
    edit, strength = draw(film.rng, film.lens.shape), float(film.rng.random() < 0.5)
    truth = Truth("stale", kind if strength else "normal", strength)
    for k in film.after(min(later, len(film.times) - 1), 8):
        film.show(k, truth, VIEWS, lambda p: edit(p, 1) if strength else p, learning=False)


def show_thing(film: Film, n: int, box: faults.Box, wanted: int, **changed) -> None:
    for k in film.after(n, max(int(film.hold / film.step(n)) + 3, 9)):
        held = k - n >= 5 and film.times[k] - film.times[n] >= 0.8 * film.hold
        film.show(k, Truth("thing", box=box, held=held), wanted, **changed)


def thing(film: Film, n: int, wanted: int = VIEWS | OBJECTS) -> None:
    least = 0.025 if film.step(n) > 60 else 0.005 if film.hold > 10 else 0.015
    edit, box = faults.thing(film.rng, film.lens.shape, least)
    show_thing(film, n, box, wanted, edit=lambda p: edit(p, 1))


def slow_change(film: Film, n: int) -> None:
    """A fault that grows over hours or days; or weather that lasts a day, or a thing that stays."""
    rng, start = film.rng, film.times[n]
    kind, draw = film.pick(SLOW + [("normal", one) for one in [*sights.WEATHERS, sights.exposure]])
    edit = draw(rng, film.lens.shape)
    if kind == "normal" and rng.random() < 0.3:
        edit = faults.thing(rng, film.lens.shape, 0.03)[0]
    growth = log_uniform(rng, HOUR, 7 * DAY if kind != "normal" else 6 * HOUR)
    end = start + growth + (1.25 * DAY if draw is not sights.fog else 0.6 * DAY)
    shown, hours = -np.inf, 0
    for k in range(n, int(np.searchsorted(film.times, end))):
        if film.times[k] - shown >= 0.9 * HOUR:
            shown, age, hours = film.times[k], film.times[k] - start, hours + 1
            sure = age - 0.9 * DAY >= 0.75 * growth and hours >= 12
            truth = Truth(draw.__name__, kind, (1 if sure else 0.5) * (kind != "normal"))
            film.show(k, truth, DAYS, lambda p: edit(p, min(age / growth, 1)))


def play(
    film: Film, story: str, forks: dict[Callable[[Film, int], None], float], first: int, end: int
) -> None:
    """`forks` gives each branch's chance at each picture from `first` on."""
    film.rig.begin(film.hold)
    for n in range(end):
        for branch, chance in forks.items():
            if first <= n < len(film.times) - 2 and film.rng.random() < chance:
                with film.rig.fork():
                    branch(film, n)
        film.show(n, Truth(story), VIEWS | OBJECTS | DAYS)


def wanted_of(stretch: Stretch, numbers: np.ndarray) -> Callable[[int], int]:
    return (
        lambda n: (VIEWS | DAYS) * stretch.sound[numbers[n]] | OBJECTS * stretch.empty[numbers[n]]
    )


def scenes_of(rng: Rng, lens: Lens, pictures: Sequence[np.ndarray]) -> Callable[[int], Picture]:
    """Some cameras get a street or a car park, where things stop and leave all day."""
    if rng.random() > 0.25:
        return lambda n: lens.scene(pictures[n])
    traffic = sights.Traffic(rng, lens.size[::-1])
    return cache(lambda n: traffic.over(lens.scene(pictures[n]), n))


def time_lapse(rig: Rig, rng: Rng, stretch: Stretch, story: str = "weeks") -> None:
    """Forwards or backwards, and perhaps with pictures left out."""
    slow_faults = story == "slow_faults"
    usual = np.median(np.diff(stretch.times))
    stride = max(1, round((HOUR if slow_faults else log_uniform(rng, 200, 5000)) / usual))
    count = int(log_uniform(rng, *((22, 60) if story == "first_day" else (150, 600))))
    first = rng.integers(
        max(len(stretch.times) - count * stride, 0) + min(len(stretch.times) // 6, 40) + 1
    )
    numbers = np.arange(first, len(stretch.times), stride)[:count][:: rng.choice([1, 1, -1])]
    if len(numbers) < 20:
        return
    lens, times = Lens(rng, stretch.pictures[0]), abs(
        stretch.times[numbers] - stretch.times[numbers[0]]
    )
    scene = scenes_of(rng, lens, [stretch.pictures[number] for number in numbers])
    film = Film(rig, rng, lens, times, scene, wanted=wanted_of(stretch, numbers))
    forks = {fault: 0.035, knock: 0.015, shift: 0.005, sight: 0.012, stale: 0.015, thing: 0.025}
    if story == "first_day":
        forks |= {sight: 0.04, stale: 0.005, thing: 0.005}
    if slow_faults:
        film.wanted = lambda n: DAYS * stretch.sound[numbers[n]]
        forks = {slow_change: 0.05}
    play(film, story, forks, 50 if slow_faults else 5, len(numbers))


def live(rig: Rig, rng: Rng, stretch: Stretch) -> None:
    """After a past of its own, the camera is seen often, as one picture fades into the next.

    Or the light switches: the next picture comes at once, and with it things that were put down.
    """
    count, step = len(stretch.times), rng.choice([10, 30, 30])
    longest, switches = rng.choice([8, 16, 60]), rng.random() < 0.25
    last = rng.integers(1, count - 1)
    past = np.arange(max(0, last - int(log_uniform(rng, 1, 80))), last)
    steps = [max(1, min(int(gap / step), longest)) for gap in np.diff(stretch.times[last:][:25])]
    places = np.concatenate([past, *(last + k + np.arange(s) / s for k, s in enumerate(steps))])
    places = (np.floor(places) if switches else places)[: len(past) + 150]
    wanted = wanted_of(stretch, np.ceil(places).astype(int))
    times = np.r_[
        stretch.times[past] - stretch.times[last], step * np.arange(len(places) - len(past))
    ]
    lens = Lens(rng, stretch.pictures[0])
    still = scenes_of(rng, lens, stretch.pictures)

    def scene(n: int) -> Picture:
        one, other = (still(int(places[n]) + k) for k in (0, 1))
        return mixed(one, other, places[n] % 1)

    film = Film(
        rig,
        rng,
        lens,
        times - times[0],
        scene,
        camera=[Grain(rng, rng.uniform(0, 0.6))],
        wanted=lambda n: wanted(n) & ~(OBJECTS * switches),
    )
    forks = {fault: 0.012, knock: 0.004, sight: 0.004, stale: 0.004, thing: 0.01}
    play(film, "live", forks, len(past) + 8, len(places))


def video(rig: Rig, rng: Rng, stretch: Stretch | None) -> None:
    """A camera's first minutes. Grain and passers-by bring a still picture to life."""
    step, hold = [(0.7, 3.5), (2.1, 20), (4.9, 60), (4.9, 60)][rng.integers(4)]
    count = int(log_uniform(rng, 12, 70))
    times, stride = step * np.arange(count + 50), round(step / 0.7)
    pictures = stretch.pictures if stretch else [drawn_room(rng)]
    start = rng.integers(len(pictures))
    moving = stretch is not None and stretch.is_video
    there_and_back = [*range(len(pictures)), *range(len(pictures) - 2, 0, -1)]
    numbers = np.array(
        [
            there_and_back[(start + n * stride * moving) % len(there_and_back)]
            for n in range(len(times))
        ]
    )
    lens = Lens(rng, pictures[0])
    film = Film(
        rig,
        rng,
        lens,
        times,
        lambda n: lens.scene(pictures[numbers[n]]),
        hold,
        camera=[Grain(rng, log_uniform(rng, 0.05, 2.2))],
        sway=rng.choice([0, 0, 0, 0.002, 0.012]),
    )
    if moving:
        film.wanted = wanted_of(stretch, numbers)
    for draw, chance in (
        (sights.crowd, 0.15 if moving else 0.5),
        (sights.infrared, 0.12),
        (sights.lamps, 0.1),
    ):
        if rng.random() < chance:
            film.light.append(draw(rng, lens.shape))
    sound = list(film.light)
    spoilt, box = faults.thing(rng, lens.shape, 0.015)
    if rng.random() < 0.7:
        spoilt, box = (
            film.pick(
                [faults.dirt, faults.splashes, faults.haze, faults.blur, faults.blur, faults.smear]
            )(rng, lens.shape),
            None,
        )
    if rng.random() < 0.3:
        film.light.append(spoilt)
    play(film, "video", {}, 0, count)
    if len(film.light) > len(sound):
        with rig.fork():
            undo(film, count, sound, box)
    if not stretch and len(film.light) == len(sound):
        # Flat faces burn out and blur whole, which the footage seldom shows.
        with rig.fork():
            sight(film, count, [sights.overexposure])
        for draw in (faults.blur, faults.defocus, faults.defocus):
            with rig.fork():
                fault(film, count, [("defocused", draw)])
    if stretch and not moving:
        with rig.fork():
            switch_light(film, count, stretch, start)
    # Of a lens that is spoilt already, only a cover is surely another fault.
    further = fault if box or len(film.light) == len(sound) else partial(fault, choices=SUDDEN[:1])
    for branch in (
        further,
        further,
        further,
        sight,
        sight,
        thing,
        *[partial(thing, wanted=OBJECTS)] * 2,
        film.pick([knock, knock, shift, stale]),
    ):
        if further is fault or branch not in (shift, stale):
            with rig.fork():
                branch(film, count)


def drawn_days(rig: Rig, rng: Rng, pictures: list[np.ndarray]) -> None:
    """A clip's view through some days and nights, since few cameras have real ones."""
    lens, times = Lens(rng, pictures[0]), HOUR * np.arange(320.0)
    night, shade = rng.choice([sights.lamps, sights.infrared, sights.dusk])(
        rng, lens.size[::-1]
    ), sights.creeping_shadow(rng, lens.size[::-1])
    hours, brightness = (times / DAY + rng.random()) % 1, np.repeat(rng.uniform(0.75, 1.15, 64), 5)
    shown = rng.integers(len(pictures), size=len(times))

    def scene(n: int) -> Picture:
        dark = float(np.clip(0.4 + 1.8 * np.cos(2 * np.pi * hours[n]), 0, 1))
        return np.float32(
            night(shade(lens.scene(pictures[shown[n]]), hours[n]) * brightness[n], dark)
        )

    film = Film(
        rig,
        rng,
        lens,
        times,
        scene,
        camera=[Grain(rng, log_uniform(rng, 0.2, 2))],
        wanted=lambda _: DAYS,
    )
    play(film, "drawn_days", {slow_change: 0.07}, 60, 130)


def undo(film: Film, n: int, sound: list[Edit], box: faults.Box | None) -> None:
    """A thing that is taken away is news. A lens that is cleaned is not."""
    if box:
        return show_thing(film, n, box, VIEWS | OBJECTS, light=sound)
    for k in film.after(n, 15):
        film.show(k, Truth("cleaned"), VIEWS | OBJECTS, light=sound)


def switch_light(film: Film, n: int, stretch: Stretch, start: int) -> None:
    """The same view some hours later stands for a real change of light."""
    other = int(np.searchsorted(stretch.times, stretch.times[start] + film.rng.uniform(0, DAY / 2)))
    if other < len(stretch.times) and stretch.sound[start] and stretch.sound[other]:
        later = replace(film, scene=lambda _: film.lens.scene(stretch.pictures[other]))
        later.camera = film.camera
        for k in film.after(n, 8):
            later.show(k, Truth("other_light"), VIEWS)


def play_camera(rig: Rig, rng: Rng, stretches: list[Stretch], effort: float) -> None:
    """No stretches stand for drawn rooms."""
    if not stretches or stretches[0].is_video:
        for _ in range(round(effort * (13 if stretches else 70))):
            video(rig, rng, stretches[0] if stretches else None)
        for _ in range(round(effort * (0 if stretches else 20))):
            video(rig, rng, drawn_flow(rng))
        for _ in range(round(effort * (1 if stretches else 8))):
            drawn_days(rig, rng, stretches[0].pictures if stretches else [drawn_room(rng)])
        return
    lengths = np.array([len(one.times) for one in stretches])
    laps = 1 / min(lengths.max(), 350)
    days = max(one.times[-1] - one.times[0] for one in stretches) / DAY
    for tell, times in (
        (video, 10),
        (live, 24),
        (time_lapse, 2600 * laps),
        (partial(time_lapse, story="first_day"), 22),
        (partial(time_lapse, story="slow_faults"), 2000 * laps * (days > 6)),
    ):
        for chosen in rng.choice(len(stretches), round(effort * times), p=lengths / lengths.sum()):
            tell(rig, rng, stretches[chosen])
