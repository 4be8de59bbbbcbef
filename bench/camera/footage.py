"""The real cameras and clips, cut into stretches in which nothing is wrong."""
import json
import re
import subprocess
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from drawing import Picture, Rng, field, log_uniform

HOUR, DAY = 3600, 86400
SIDE = 160  # the detector's analysis_size
CLIP_RATE = 1 / 0.7
WEATHER = re.compile("fog|drops|rain|snow")
# No fixed camera of the kind that the profile is for.
NOT_CAMERAS = {
    "empty_chamber",
    "solar_flare",
    "camera_panned",
    "cut_crowds",
    "zoom",
    "days_moved",
    "days_covered",
    "days_defocused",
    "bikes_moved",
}


@dataclass
class Stretch:
    camera: str
    times: np.ndarray
    pictures: list[np.ndarray]  # as OpenCV reads them
    sound: np.ndarray  # whether a report of the view would surely be false at each picture
    empty: np.ndarray  # the same for a report of an object

    @property
    def is_video(self) -> bool:
        return bool(np.median(np.diff(self.times)) < 10)


def read_film(path: Path, rate: float = np.inf) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
    """The numbers, times and pictures of at most so many frames a second."""
    probe = "ffprobe -v error -select_streams v -show_entries packet=pts_time -of csv=p=0"
    lines = subprocess.check_output([*probe.split(), path], text=True).split()
    times = np.sort([float(line.strip(",")) for line in lines])
    capture, numbers, pictures = cv2.VideoCapture(str(path)), [], []
    for number, time in enumerate(times):
        if capture.grab() and (not numbers or time - times[numbers[-1]] >= 0.95 / rate):
            numbers.append(number)
            pictures.append(capture.retrieve()[1])
    return np.array(numbers), times[numbers], pictures


def within(values: np.ndarray, spans: list[dict]) -> np.ndarray:
    inside = np.zeros(len(values), bool)
    for span in spans:
        inside |= (span["first"] <= values) & (values <= span.get("end", span["last"]))
    return inside


def field_stretches(path: Path, label: dict) -> list[Stretch]:
    _, times, pictures = read_film(path)
    odd = [
        span
        for span in label["optional"]
        if "kinds" not in span and not WEATHER.search(span["what"])
    ]
    sound, empty = ~within(times, odd), ~within(times, label["optional"])
    faulty = within(times, label["faults"])
    runs = np.split(np.arange(len(times)), np.flatnonzero(np.diff(faulty)) + 1)
    return [
        Stretch(path.stem, times[run], [pictures[n] for n in run], sound[run], empty[run])
        for run in runs
        if len(run) >= 30 and not faulty[run[0]]
    ]


def clip_stretch(path: Path, changes: list[dict], optional: list[dict]) -> Stretch:
    """Up to its first change."""
    numbers, times, pictures = read_film(path, CLIP_RATE)
    count = np.searchsorted(numbers, min((change["first"] for change in changes), default=np.inf))
    empty = ~within(numbers, optional)
    return Stretch(path.stem, times[:count], pictures[:count], np.ones(count, bool), empty[:count])


def cameras(data: Path) -> list[str]:
    films = [*data.glob("field/*.mkv"), *data.glob("real/*.mp4"), *data.glob("footage/*.mp4")]
    return sorted(film.stem for film in films if film.stem not in NOT_CAMERAS)


def stretches(data: Path, camera: str) -> list[Stretch]:
    [path] = [
        film
        for folder in ("field", "real", "footage")
        for film in data.glob(f"{folder}/{camera}.m*")
    ]
    label = json.loads((path.parent / "labels.json").read_text()).get(camera, [])
    if path.parent.name == "field":
        return field_stretches(path, label)
    if path.parent.name == "real":
        return [clip_stretch(path, label.get("changes", []), label.get("optional", []))]
    return [clip_stretch(path, [{"first": first} for first, _ in label], [])]


def drawn_room(rng: Rng) -> np.ndarray:
    """Flat faces with clean edges, as indoors and in test patterns, which the footage lacks."""
    picture = np.full((240, 320, 3), rng.uniform(60, 170), np.float32)
    picture *= 0.8 + 0.4 * field(rng, (240, 320), 200)[..., None]
    largest, colourful = log_uniform(rng, 15, 110), rng.choice([0, 15])
    for _ in range(int(log_uniform(rng, 15, 500))):
        corner = rng.integers(-20, 320, 2)
        size = 5 + rng.integers(0, largest * rng.choice([1, 0.3]), 2)
        colour = rng.uniform(30, 220) + rng.normal(0, colourful, 3)
        cv2.rectangle(picture, corner.tolist(), (corner + size).tolist(), colour.tolist(), -1)
    return np.clip(picture, 0, 255).astype(np.uint8)


def drawn_flow(rng: Rng) -> Stretch:
    """A view that is nearly all water, steam or specks, so that no edge stays for long."""
    shape, count = (120, 160), 120
    room = cv2.resize(np.float32(drawn_room(rng)), shape[::-1], interpolation=cv2.INTER_AREA)
    flows = (field(rng, shape, 120) < rng.uniform(0.7, 1.3))[..., None]
    ground = np.where(flows, cv2.blur(room, (61, 61)), room)
    grain, kept = log_uniform(rng, 0.8, 4), np.exp(-1 / log_uniform(rng, 1, 40))
    depth, specks = log_uniform(rng, 6, 30) * rng.choice([-1, 1]), rng.random() < 0.5
    noise, pictures = rng.standard_normal(shape, np.float32), []
    for _ in range(count):
        noise = kept * noise + np.sqrt(1 - kept**2) * rng.standard_normal(shape, np.float32)
        waves = cv2.GaussianBlur(noise, (0, 0), grain)
        waves /= waves.std()
        waves = 4 * np.clip(waves - 1.3, 0, 1) if specks else waves
        pictures.append(np.uint8(np.clip(ground + flows * depth * waves[..., None], 0, 255)))
    sound = np.ones(count, bool)
    return Stretch("flow", np.arange(count) / CLIP_RATE, pictures, sound, sound)


@dataclass
class Aim:
    """Shifts are shares of the view's width."""

    x: float = 0
    y: float = 0
    degrees: float = 0
    zoom: float = 1


class Lens:
    """Makes one more camera of a real one: a part of its view, perhaps mirrored, grey or coarse."""

    def __init__(self, rng: Rng, example: np.ndarray):
        height, width = example.shape[:2]
        side = SIDE if rng.random() < 0.9 else SIDE // 2
        scale = side / max(height, width) / rng.uniform(0.55, 0.95)
        self.size = round(width * scale), round(height * scale)
        self.shape = tuple(
            round(one * side / max(height, width) / 4) * 4 for one in (height, width)
        )
        self.corner = [
            rng.integers(max(whole - part, 0) + 1)
            for whole, part in zip(self.size[::-1], self.shape)
        ]
        self.mirrored, self.chroma = rng.random() < 0.5, rng.choice([0, 0.7, 1, 1, 1.3])
        self.gain = log_uniform(rng, 0.7, 1.2)
        self._scenes: dict[int, Picture] = {}

    def scene(self, picture: np.ndarray) -> Picture:
        if id(picture) not in self._scenes:
            small = cv2.resize(np.float32(picture), self.size, interpolation=cv2.INTER_AREA)
            colours = cv2.cvtColor(small, cv2.COLOR_BGR2YCrCb)[..., (0, 2, 1)] - (0, 0.5, 0.5)
            colours *= self.gain * np.float32([1, self.chroma, self.chroma])
            self._scenes[id(picture)] = np.ascontiguousarray(
                colours[:, ::-1] if self.mirrored else colours, np.float32
            )
        return self._scenes[id(picture)]

    def view(self, scene: Picture, aim: Aim | None = None) -> Picture:
        (top, left), (height, width) = self.corner, self.shape
        if aim is None and min(np.subtract(scene.shape[:2], self.shape)) >= 0:
            return scene[top : top + height, left : left + width]
        aim = aim or Aim()
        matrix = cv2.getRotationMatrix2D(
            (left + width / 2, top + height / 2), aim.degrees, aim.zoom
        )
        matrix[:, 2] -= left + aim.x * width, top + aim.y * width
        return cv2.warpAffine(
            scene, matrix, (width, height), flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT
        )
