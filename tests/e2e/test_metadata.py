"""Files whose own metadata says which frames they hold, and when they were taken."""
import json

import h5py
import numpy as np
import pytest
import tifffile
from astropy.io import fits

from stack_files import assert_frames, probe, random_frames

FRAMES = random_frames((6, 20, 24))


def test_ome_images_of_different_sizes_and_types(topowatch, tmp_path):
    images = [np.zeros((1, 50, 50), "uint8"), FRAMES[:, :10], FRAMES]
    with tifffile.TiffWriter(tmp_path / "a.ome.tif", ome=True) as file:
        for image in images:
            file.write(image, metadata={"axes": "TYX"})
    for position in 1, 2:
        assert_frames(topowatch, tmp_path / "a.ome.tif", images[position], "--position", position)
    assert probe(topowatch, tmp_path / "a.ome.tif", "--position", 2)["bits"] == 16


def test_an_ome_set_that_names_its_files_only_by_uuid(topowatch, tmp_path):
    blocks = "".join(f'<TiffData FirstT="{2 * n}" IFD="0" PlaneCount="2"><UUID>urn:uuid:{n}</UUID>'
                     "</TiffData>" for n in range(3))
    for n, name in enumerate("zxy"):
        text = (f'<OME UUID="urn:uuid:{n}"><Image><Pixels SizeT="6" SizeC="1" SizeZ="1">{blocks}'
                "</Pixels></Image></OME>")
        tifffile.imwrite(tmp_path / f"{name}.tif", FRAMES[2 * n : 2 * n + 2], description=text,
                         metadata=None)
    assert_frames(topowatch, tmp_path / "z.tif", FRAMES)
    (tmp_path / "y.tif").unlink()
    assert "urn:uuid:2" in topowatch("probe", tmp_path / "z.tif", status=1).stderr


@pytest.mark.parametrize("cards, seconds", [
    ({"CDELT3": 0.5, "PC3_3": 8.0, "CUNIT3": "s"}, 4), ({"PC3_3": 2.0}, 2),
    ({"CDELT3": 2.0, "TIMEUNIT": "h"}, 7200), ({"CDELT3": 2.0, "TIMEUNIT": "h", "CUNIT3": "s"}, 2),
])
def test_the_time_axis_of_a_fits_cube(topowatch, tmp_path, cards, seconds):
    fits.writeto(tmp_path / "a.fits", FRAMES, fits.Header({"CTYPE3": "TIME", **cards}))
    rate = probe(topowatch, tmp_path / "a.fits")["frames_per_second"]
    assert rate == pytest.approx(1 / seconds, 0.01)


def nexus(path, frames, signal="data", **options):
    file = h5py.File(path, "w", **options)
    file[f"entry/data/{signal}"] = frames
    file["entry/data"].attrs["signal"] = signal
    return file


def test_darks_and_flats_among_the_frames_are_left_out(topowatch, tmp_path):
    with nexus(tmp_path / "a.nxs", FRAMES) as file:
        file["entry/instrument/detector/image_key"] = [2, 0, 0, 1, 0, 0]
    assert_frames(topowatch, tmp_path / "a.nxs", FRAMES[[1, 2, 4, 5]])
    assert "left out 2 frames" in " ".join(probe(topowatch, tmp_path / "a.nxs")["notes"])


def test_the_declared_signal_is_read_behind_any_user_block(topowatch, tmp_path):
    with nexus(tmp_path / "a.h5", FRAMES, "dark_field", userblock_size=4096) as file:
        file["entry/sample/matrix"] = np.eye(3)
    assert_frames(topowatch, tmp_path / "a.h5", FRAMES)


@pytest.mark.parametrize("datasets", [
    {"detector/frame_time": 0.25},
    {"NDAttributes/NDArrayTimeStamp": 1e9 + np.arange(6) / 4},
    {"NDAttributes/NDArrayEpicsTSSec": 10**9 + np.arange(6) // 4,
     "NDAttributes/NDArrayEpicsTSnSec": np.arange(6) % 4 * 250_000_000},
])
def test_a_detectors_times(topowatch, tmp_path, datasets):
    with nexus(tmp_path / "a.h5", FRAMES) as file:
        for name, values in datasets.items():
            file["entry/instrument/" + name] = values
    assert probe(topowatch, tmp_path / "a.h5")["frames_per_second"] == 4


def test_the_axes_of_hyperspy(topowatch, tmp_path):
    with h5py.File(tmp_path / "a.hspy", "w") as file:
        file["Experiments/run/data"] = FRAMES
        for n, (name, units, scale) in enumerate([("Time", "ms", 200), *[("x", "nm", 1)] * 2]):
            axis = file.create_group(f"Experiments/run/axis-{n}")
            axis.attrs.update(name=name, units=units, scale=scale)
    assert probe(topowatch, tmp_path / "a.hspy")["frames_per_second"] == 5


def test_the_time_stamps_of_a_velox_camera(topowatch, tmp_path):
    def facts(frame):
        stamp = {"Detectors[Cam].TimeStamp": {"value": str(10**15 + 500_000 * frame)}}
        text = json.dumps({"BinaryResult": {"Detector": "Cam"}, "CustomProperties": stamp})
        return np.frombuffer(text.encode().ljust(200, b"\0"), "uint8")

    with h5py.File(tmp_path / "a.emd", "w") as file:
        file["Data/Image/a/Data"] = np.moveaxis(FRAMES, 0, 2)
        file["Data/Image/a/Metadata"] = np.transpose([facts(frame) for frame in range(6)])
    assert probe(topowatch, tmp_path / "a.emd")["frames_per_second"] == 2


@pytest.mark.parametrize("name, start, format_name", [
    ("a.npz", b"PK\3\4", ".npz"), ("a.mat", b"MATLAB 5.0 MAT-file", "MATLAB"),
    ("a.ims", b"\x89HDF\r\n\x1a\n", "Imaris"), ("a.nd2", b"\xda\xce\xbe\x0a", "ND2"),
    ("a.czi", b"ZISRAWFILE", "CZI"), ("a.ome.zarr/.zattrs", b"{}", "OME-Zarr"),
])
def test_a_format_that_is_not_read_is_named(topowatch, tmp_path, name, start, format_name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_bytes(start + bytes(2000))
    said = topowatch("analyze", tmp_path / name.split("/")[0], status=1).stderr
    assert format_name in said and "topowatch.analyze()" in said


def test_a_channel_goes_by_its_name(topowatch, tmp_path):
    planes = np.stack([FRAMES, FRAMES[::-1]], 1)
    metadata = {"axes": "TCYX", "Channel": {"Name": ["DAPI", "GFP 488"]}}
    tifffile.imwrite(tmp_path / "a.ome.tif", planes, metadata=metadata)
    assert_frames(topowatch, tmp_path / "a.ome.tif", FRAMES[::-1], "--channel", "gfp")
    said = topowatch("probe", tmp_path / "a.ome.tif", "--channel", "Cy5", status=2).stderr
    assert "'DAPI', 'GFP 488'" in said

    (tmp_path / "run").mkdir()
    for (time, channel), _ in np.ndenumerate(planes[..., 0, 0]):
        name = f"run/exp_w{channel + 1}{['GFP', 'RFP'][channel]}_t{time}.tif"
        tifffile.imwrite(tmp_path / name, planes[time, channel])
    assert_frames(topowatch, tmp_path / "run", FRAMES[::-1], "--channel", "RFP")
