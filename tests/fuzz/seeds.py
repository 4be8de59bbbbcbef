"""Writes valid inputs for the fuzzers to start from: seeds.py FOLDER fills FOLDER/NAME/."""
import io
import sys
from pathlib import Path

import numpy as np
import tifffile
from astropy.io import fits

sys.path.append(str(Path(__file__).resolve().parents[1] / "e2e"))
from instrument_files import dicom_bytes, dicom_runs, dm_bytes, stk_bytes  # noqa: E402
from stack_files import mrc_bytes, random_frames  # noqa: E402

PLANES = random_frames((2, 2, 2, 5, 6), "uint8")
OME = (b'<OME UUID="u"><Image><Pixels DimensionOrder="XYZTC" SizeC="2" SizeZ="1" SizeT="3" '
       b'TimeIncrement="2" TimeIncrementUnit="ms"><Channel Name="a" SamplesPerPixel="1"/>'
       b'<TiffData IFD="0" PlaneCount="3"><UUID>u</UUID></TiffData>'
       b'<TiffData FirstC="1" FirstT="0" FirstZ="0"><UUID FileName="b.tif"/></TiffData>'
       b'</Pixels></Image></OME>')


def tiff(frames, **options):
    file = io.BytesIO()
    tifffile.imwrite(file, frames, **options)
    return file.getvalue()


def fits_file(*units):
    file = io.BytesIO()
    fits.HDUList(list(units)).writeto(file)
    return file.getvalue()


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


FRAMES = random_frames((3, 4, 6))
SEEDS = {
    "instrument": [
        npy(FRAMES), npy(np.asfortranarray(PLANES[0], ">f4")), dm_bytes(FRAMES, 3, "s"),
        dm_bytes(FRAMES.astype("int32"), data_type=23), dicom_bytes(FRAMES, ""),
        dicom_bytes(FRAMES, places=[(1, 1), (1, 2), (2, 1)]),
        dicom_bytes(FRAMES, ".5", [dicom_runs(frame) for frame in FRAMES]),
        dicom_bytes(random_frames((2, 4, 6, 3), "uint8"),
                    tags={0x00280004: ("CS", "YBR_FULL_422")}),
        dicom_bytes(FRAMES, tags={0x00280004: ("CS", "PALETTE COLOR"),
                                  0x00281101: ("OW", b"\2\0\0\0\x10\0"),
                                  **{0x00281201 + n: ("OW", b"abcd") for n in range(3)}})],
    "folder": [
        b"\xff\xd8\xff\xe0\0\4ab\xff\xda\0\2xyz\xff\xd9",
        *("\n".join(pattern.format(*place) for place in np.ndindex(2, 2, 2)).encode()
          for pattern in ("exp_w{}GFP_s{}_t{}.tif", "img_{:09}_Cy{}_{:03}.tif",
                          "Hour_0{}/Second_0{}/a-{}.dm4"))],
    "rtsp": [
        b"RTSP/1.0 401 No\r\nWWW-Authenticate: %b\r\n\r\nRTSP/1.0 200 OK\n\n"
        b"RTSP/1.0 200 OK\r\nContent-Length: 23\r\n\r\nv=0\nm=video\na=control:a"
        b"RTSP/1.0 200 OK\nSession: 1;timeout=99\nTransport: RTP/AVP/TCP\n\n"
        b"$\0\0\2abOPTIONS * RTSP/1.0\r\nCSeq: 1\r\n\r\n$\1\0\1a" % offer
        for offer in (b'Basic realm="a"', b"Basic realm=a, Digest nonce=b, algorithm=md5-sess",
                      b'Digest realm="a\\"", nonce="b", qop="auth", opaque=c, algorithm=SHA-256')],
    "tiff_description": [
        OME, b'<OME><BinaryOnly MetadataFile="a.ome"/></OME>',
        b'{"shape": [4, 1, 3, 2, 5, 6], "axes": "CQTZYX"}',
        b"ImageJ=1\nimages=24\nchannels=2\nslices=3\nframes=4\nfinterval=1.5\ntunit=ms\nfps=7\n"],
    "stack": [
        *(mrc_bytes(PLANES[0, 0].astype("uint32"), mode, order, fields={36: 2, 88: 401})
          for mode in (0, 1, 2, 6, 12, 101) for order in "<>"),
        tiff(PLANES, imagej=True), tiff(PLANES, imagej=True, truncate=True), tiff(PLANES, ome=True),
        tiff(PLANES[0, 0].astype("float16"), bigtiff=True, tile=(16, 16), compression="zlib"),
        tiff(PLANES[0, 0], photometric="palette", colormap=random_frames((3, 256))),
        tiff(PLANES[0, 0] > 99, extratags=[(274, "H", 1, 6)], rowsperstrip=2),
        tiff(random_frames((3, 4, 5)), photometric="rgb", planarconfig="separate"),
        tiff(random_frames((3, 5, 4), "uint8"), photometric="separated"),
        fits_file(fits.PrimaryHDU(PLANES[0])),
        fits_file(fits.PrimaryHDU(), *map(fits.ImageHDU, PLANES[0, 0])),
        fits_file(fits.PrimaryHDU(), fits.BinTableHDU.from_columns([
            fits.Column("TIME", "D", "d", array=[1, 2, 3]),
            fits.Column("FLUX", "24E", dim="(6,4)", array=FRAMES)])),
        stk_bytes(FRAMES, [1, 2, 3]),
        tiff(FRAMES[0], extratags=[(51123, "s", 0, '{"Axes": {"time": 1, "channel": "a"}}')]),
        tiff(FRAMES, photometric="minisblack", metadata=None, software=(
            "SI.hChannels.channelSave = [1;2]\nSI.hFastZ.enable = true\nSI.actualNumSlices = 2"))],
    "table": [b"\0time,sensor,v\n" + b"".join(
                  b"1.3.2026 10:0%d,%c,%d MiB\n" % (n // 2, 97 + n % 2, n) for n in range(10)),
              b"\0year,a,b\n1990,1.5,2\n1991,NA,3\n1992,2.5,4\n",
              b'\1Title\r\n\r\ndate;"a;b";c\r\n2020-01-01;1,5;x\r\n2020-01-02;-9;y\r\n',
              b"\0" + "a\tb\n1\t2\n3\t4\n".encode("utf-16"), b"\x08 a  b\n 1  2e3\n 3  4\n"],
}

for name, seeds in SEEDS.items():
    folder = Path(sys.argv[1], name)
    folder.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds):
        (folder / f"seed-{number}").write_bytes(seed)
