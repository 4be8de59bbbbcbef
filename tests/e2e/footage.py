"""Synthetic scenes, and videos made of them."""
import subprocess

import numpy as np

# What rtsp_server.py can play: frames in the order shown, each led by a delimiter.
CAMERA_CODEC = "-c:v libx264 -preset veryfast -bf 0 -x264-params aud=1 -pix_fmt yuv420p -f h264"


def scene(number, size=(160, 120)):
    """Overlapping boxes. A number gives the same view at every size, and "covered" a dark one."""
    width, height = size
    if number == "covered":
        return np.full((height, width), 12.0)
    random = np.random.default_rng(number)
    x, y = (np.arange(640) + 0.5) / 640, (np.arange(480) + 0.5) / 480
    view = np.tile(90 + 60 * x, (len(y), 1))
    for left, top, wide, tall, grey in random.random((40, 5)):
        inside = np.ix_(abs(y - top) < 0.02 + tall / 8, abs(x - left) < 0.02 + wide / 8)
        view[inside] = 30 + 190 * grey
    columns, rows = np.arange(4 * width) * 160 // width, np.arange(4 * height) * 120 // height
    return view[np.ix_(rows, columns)].reshape(height, 4, width, 4).mean(axis=(1, 3))


def filmed(view, frames, noise=2.0, seed=0):
    """The view through a sensor."""
    random = np.random.default_rng(seed)
    film = np.empty((frames, *view.shape), np.uint8)
    for frame in film:  # one by one, which stays in the processor's cache
        frame[:] = np.clip(view + random.normal(0, noise, view.shape), 0, 255).round()
    return film


def ffmpeg(*words, **options):
    """Strings are split at spaces; paths are not."""
    split = [part for word in words for part in (word.split() if isinstance(word, str) else [word])]
    command = ["ffmpeg", "-v", "error", "-y", *split]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, **options).stdout


def encode(path, frames, codec="-c:v libx264 -preset veryfast -pix_fmt yuv420p", fps=10):
    height, width = frames.shape[1:3]
    layout = "rgb24" if frames.ndim == 4 else "gray16le" if frames.itemsize == 2 else "gray"
    raw = f"-f rawvideo -pix_fmt {layout} -s {width}x{height} -r {fps} -i -"
    ffmpeg(raw, "-threads 1", codec, path, input=frames.tobytes())
    return path
