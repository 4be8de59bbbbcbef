"""`init --from` and `init --add`."""
import json
import os

import pytest
import yaml

from destinations import refusing_port
from footage import ffmpeg

PASSWORD = 'p@ss/w#rd,"x'


def sources_in(folder):
    sources = yaml.safe_load((folder / "topowatch.yaml").read_text(encoding="utf-8-sig"))["sources"]
    return {source["name"]: source for source in sources}


def test_frigates_cameras_keep_their_names_and_get_the_smaller_stream(topowatch, cameras, tmp_path):
    main, sub = cameras.add(size=(320, 240)), cameras.add(login=("viewer", PASSWORD))
    locked = sub.url.replace("//", "//viewer:{FRIGATE_PASSWORD}@")
    with refusing_port() as port:
        inputs = {
            "gate": [(main.url, "detect"), (locked, "record")],
            "yard": [(f"rtsp://127.0.0.1:{port}/behind?video=copy", "detect")],
            "shed": [(locked.replace("PASSWORD", "UNSET"), "detect")],
        }
        frigate = {
            "go2rtc": {"streams": {"behind": [f"ffmpeg:{main.url}#video=copy", "ffmpeg:behind"]}},
            "cameras": {
                name: {"ffmpeg": {"inputs": [{"path": url, "roles": [role]} for url, role in all_]}}
                for name, all_ in inputs.items()
            },
        }
        frigate["cameras"]["old"] = {"enabled": False}
        (tmp_path / "config.yml").write_text(yaml.safe_dump(frigate))
        env = {**os.environ, "FRIGATE_PASSWORD": PASSWORD}
        said = topowatch("init", "--from", "config.yml", cwd=tmp_path, env=env).stdout
    sources = sources_in(tmp_path)
    assert {name: one["url"] for name, one in sources.items()} == {
        "gate": sub.url,
        "yard": main.url,
    }
    assert (tmp_path / sources["gate"]["password"]["file"]).read_text() == PASSWORD + "\n"
    assert "shed: the variable FRIGATE_UNSET is not set" in said and "old: it is disabled" in said
    assert "w#rd" not in said + (tmp_path / "topowatch.yaml").read_text()


def test_go2rtcs_streams(topowatch, cameras, tmp_path):
    main, sub = cameras.add(size=(320, 240)), cameras.add()
    (tmp_path / "go2rtc.yaml").write_text(
        f"streams:\n  gate: {main.url}#backchannel=0\n  gate_sub:\n    - ${{NOT_SET:{sub.url}}}\n"
        "  bell: nest:?client_secret=hunter22\n"
    )
    said = topowatch("init", "--from", "go2rtc.yaml", cwd=tmp_path).stdout
    assert list(sources_in(tmp_path).values()) == [{"name": "gate", "url": sub.url}]
    assert "go2rtc.yaml:5: bell: only go2rtc" in said and "hunter22" not in said


@pytest.mark.parametrize("mark, encoding", [(",", "utf-8-sig"), (";", "cp1252"), ("\t", "utf-16")])
def test_a_spreadsheet(topowatch, cameras, tmp_path, mark, encoding):
    url = cameras.add(login=("viewer", PASSWORD)).url
    quoted = '"' + PASSWORD.replace('"', '""') + '"'
    rows = [["Our cameras"], [], ["Site", "Camera name", "Notes", "URL ", "User", "Password"]]
    rows += [["Süd", "007", "", url, "viewer", quoted], [""] * 6, ["Süd", "spare"]]
    text = "".join(mark.join(row) + "\r\n" for row in rows)
    (tmp_path / "cameras.csv").write_bytes(text.encode(encoding))
    assert "cameras.csv:6: spare" in topowatch("init", "--from", "cameras.csv", cwd=tmp_path).stdout
    assert [(name, one["site"]) for name, one in sources_in(tmp_path).items()] == [("007", "Süd")]
    again = topowatch("init", "--add", "--from", "cameras.csv", cwd=tmp_path, status=1)
    assert "has it already" in again.stdout


@pytest.mark.parametrize(
    "name, text, told",
    [
        ("a.csv", "name,url\na,demo:\na,demo:\n", "a.csv:3: 'a' is the name on line 2 too"),
        ("a.csv", 'name,url\n"a,demo:\n', "a.csv:2: a quote is not closed"),
        ("a.csv", "name,url\na,b,demo:\n", "a.csv:2: it has more cells"),
        ("a.csv", "a,demo:\n", "a.csv:1: no cameras were found"),
        ("a.yml", "cameras:\n  a: [\n", "a.yml:"),
        ("a.yml", "mqtt: {}\n", "neither Frigate's 'cameras'"),
    ],
)
def test_a_wrong_file_is_refused(topowatch, tmp_path, name, text, told):
    (tmp_path / name).write_text(text)
    assert told in topowatch("init", "--from", name, cwd=tmp_path, status=2).stderr
    assert os.listdir(tmp_path) == [name]


@pytest.mark.parametrize(
    "before, after",
    [
        ("# Mine\nsources:\n    - name: a  # first\n      url: 'demo:'\n", "\n# Two\nthreads: 2\n"),
        ("\ufeffsources:\r\n- {name: a, url: 'demo:'}\r\n-\r\n  name: c\r\n  url: 'demo:'", ""),
        ('{"sources": [{"name": "a", "url": "demo:", "mute": ["haze"]}', '], "threads": 2}'),
    ],
)
def test_add_keeps_every_byte(topowatch, tmp_path, before, after):
    config = tmp_path / "topowatch.yaml"
    config.write_bytes((before + after).encode())
    config.chmod(0o640)
    topowatch("init", "--add", "b=demo:live", cwd=tmp_path)
    text = config.read_bytes().decode()
    assert (
        text.startswith(before) and text.endswith(after) and config.stat().st_mode & 0o777 == 0o640
    )
    assert list(sources_in(tmp_path).values())[-1] == {"name": "b", "url": "demo:live"}
    assert "named 'b'" in topowatch("init", "--add", "b=demo:", cwd=tmp_path, status=2).stderr
    assert config.read_bytes().decode() == text


def test_a_recorders_channels_are_named_after_their_paths(topowatch, tmp_path):
    ffmpeg("-f lavfi -i testsrc -frames:v 1", tmp_path / "one.jpg")
    with refusing_port() as first, refusing_port() as second:
        urls = [f"rtsp://127.0.0.1:{first}/Streaming/Channels/{n}02" for n in (1, 2)]
        urls += [f"rtsp://127.0.0.1:{second}/cam/live?channel={n}&key=s3cret" for n in (1, 2)]
        topowatch("init", "one.jpg", *urls, cwd=tmp_path, status=1)
    names = list(sources_in(tmp_path))
    assert names[1:] == ["Channels-102", "Channels-202", "channel-1", "channel-2"]
    assert "s3cret" not in json.dumps(sources_in(tmp_path))
