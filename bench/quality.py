#!/usr/bin/python3
"""Scores `topowatch inspect` on real cameras, as they are and with faults drawn in.

    bench/quality.py [--each N] [--misses] FILM...

Takes N pictures of each film, and keeps those with a mean level of 50 or more: there are no labels
of weather or night, so "as it is" includes mist, floodlit nights and the films' own faults. Faults
are scored on the pictures that have no finding as they are. The reference is a film's first picture
at twice its size, and its second is compared with that.
"""
import argparse
import collections
import json
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

BINARY = os.environ.get("TOPOWATCH", Path(__file__).resolve().parents[1] / "build/topowatch")
DICE = np.random.default_rng(1)


def blurred(picture, share):
    return ndimage.gaussian_filter(picture, (share * picture.shape[1],) * 2 + (0,))


def patches(picture, grain, share):
    """1 on so much of the view, in patches of about `grain` of its width."""
    field = blurred(DICE.normal(size=(*picture.shape[:2], 1)), grain)
    return blurred(1.0 * (field > np.quantile(field, 1 - share)), 0.004)


def wall(picture):
    y, x = np.mgrid[-1 : 1 : picture.shape[0] * 1j, -1 : 1 : picture.shape[1] * 1j][..., None]
    light = (1 + DICE.uniform(-0.25, 0.25) * x) * (1 - DICE.uniform(0, 0.25) * (x * x + y * y))
    plaster = blurred(DICE.normal(size=x.shape), DICE.uniform(0.003, 0.03))
    return (
        DICE.uniform(70, 200) * light + DICE.uniform(0, 3) * plaster / plaster.std() + 0 * picture
    )


def hidden(picture, level):
    lower = np.arange(picture.shape[0])[:, None, None] > 0.6 * picture.shape[0]
    return np.where(lower, level, picture)


def moved(picture):
    return ndimage.shift(picture, (0, 0.06 * picture.shape[1], 0), order=0, mode="reflect")


# What is drawn, and the finding that it must get.
ALONE = {
    "as it is": (lambda p: p, None),
    "blur of 1%": (lambda p: blurred(p, 0.01), "blurred"),
    "blur of 0.5%": (lambda p: blurred(p, 0.005), "blurred"),
    "mean level 14": (lambda p: p * 14 / p.mean(), "dark"),
    "a third burnt out": (lambda p: p + 400 * patches(p, 0.1, 0.3), "glare"),
    "bare wall": (wall, "featureless"),
}
BESIDE_REFERENCE = {
    "as it is": (lambda p: p, None),
    "darker": (lambda p: 0.55 * p, None),
    "brighter": (lambda p: 255 * (p / 255) ** 0.65, None),
    "blur of 1%": (lambda p: blurred(p, 0.01), "blurred"),
    "moved by 6%": (moved, "moved"),
    "mirrored": (lambda p: p[::-1, ::-1], "moved"),
    "40% covered": (lambda p: hidden(p, 40), "covered"),
    "spots on 25%": (lambda p: p * (1 - 0.7 * patches(p, 0.015, 0.25)), "dirty"),
    "haze of a half": (lambda p: 0.5 * p + 100, "hazy"),
}


def pictures_of(film, count, folder):
    """Key frames, spread over the film."""
    probe = "ffprobe -v error -select_streams v -show_entries packet=flags -of csv=p=0".split()
    keys = subprocess.run([*probe, film], capture_output=True, text=True).stdout.count("K")
    chosen = f"select=not(mod(n+1\\,{max(1, keys // count)}))"
    reading = ["ffmpeg", "-v", "error", "-nostdin", "-threads", "1", "-skip_frame", "nokey"]
    writing = ["-fps_mode", "passthrough", "-frames:v", str(count), folder / "%03d.bmp"]
    subprocess.run([*reading, "-i", film, "-vf", chosen, *writing], check=True)
    found = [np.asarray(Image.open(path), float) for path in sorted(folder.glob("*.bmp"))]
    return [picture for picture in found if picture.mean() >= 50]


def inspect(pictures, drawings, folder, *flags):
    """(drawing, findings, whether they are right) for each picture and drawing."""
    drawn = [(name, picture) for picture in pictures for name in drawings]
    for number, (name, picture) in enumerate(drawn):
        noisy = drawings[name][0](picture) + DICE.normal(0, 1.5, picture.shape)
        Image.fromarray(noisy.clip(0, 255).astype("u1")).save(folder / f"{number}.jpg", quality=85)
    files = [folder / f"{number}.jpg" for number in range(len(drawn))]
    done = subprocess.run([BINARY, "inspect", "--json", *flags, *files], stdout=subprocess.PIPE)
    for (name, _), line in zip(drawn, done.stdout.splitlines(), strict=True):
        findings, wanted = json.loads(line)["findings"], drawings[name][1]
        yield name, findings, wanted in findings if wanted else not findings


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("films", nargs="+", type=Path)
    parser.add_argument("--each", type=int, default=4)
    parser.add_argument("--misses", action="store_true", help="name each wrong answer")
    given = parser.parse_args()
    scores = collections.defaultdict(list)
    sound = True
    for film in given.films:
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            if not (pictures := pictures_of(film, given.each, folder)):
                continue
            reference = folder / "reference.png"
            first = Image.fromarray(pictures[0].astype("u1"))
            first.resize((2 * first.width, 2 * first.height), Image.LANCZOS).save(reference)
            later = pictures[1:2] or pictures
            for group, answers in [
                ("alone", inspect(pictures, ALONE, folder)),
                ("reference", inspect(later, BESIDE_REFERENCE, folder, "--reference", reference)),
            ]:
                for name, findings, right in answers:
                    if name == "as it is":
                        sound = right
                    elif not sound:
                        continue
                    scores[group, name].append(right)
                    if given.misses and not right:
                        print(film.stem, group, name, findings)
    for (group, name), rights in scores.items():
        print(
            f"{group:10} {name:18} {sum(rights):4} of {len(rights):4} right {np.mean(rights):5.0%}"
        )


if __name__ == "__main__":
    main()
