"""`topowatch check`: what a configuration may look like, and what is said of a wrong one."""
import codecs
import os
import re
import textwrap
from pathlib import Path

import pytest

from daemon_process import QUIET, RECORDING, free_port, read_alerts, write_config

EXAMPLE = Path(__file__).resolve().parents[2] / "config/example.yaml"
SOURCE = "sources:\n  - name: gate\n    url: rtsp://127.0.0.1:1/stream\n"


@pytest.fixture
def check(topowatch, tmp_path):
    def run(config, *words, status=0, **variables):
        path = write_config(tmp_path, config)
        env = {**os.environ, **variables}
        return topowatch("check", "--config", path, *words, status=status, env=env)

    return run


def test_the_example_is_valid_as_it_is_and_with_every_line_switched_on(check, tmp_path):
    assert "1 source, 0 sinks" in check(EXAMPLE.read_text()).stdout
    everything = re.sub(r"(?m)^( *)#(?=\S|  )", r"\1", EXAMPLE.read_text())
    secret = "whsec_" + "A" * 32
    done = check(everything, TOPOWATCH_TOKEN=secret, GATE_PASSWORD=secret, HOOK_SECRET=secret,
                 OPERATOR_TOKEN="B" * 32)
    assert "4 sources, 5 sinks" in done.stdout
    assert not (tmp_path / "state").exists()


@pytest.mark.parametrize(
    "mark, encoding, line_end",
    [
        (codecs.BOM_UTF8, "utf-8", "\n"),
        (b"", "utf-8", "\r\n"),
        (codecs.BOM_UTF16_LE, "utf-16-le", "\r\n"),
        (codecs.BOM_UTF16_BE, "utf-16-be", "\n"),
        (b"", "utf-16-le", "\r\n"),
        (b"", "cp1252", "\r\n"),
    ],
)
def test_a_file_is_read_rightly_however_it_was_saved(topowatch, tmp_path, mark, encoding, line_end):
    text = f'state_dir: état\nsources:\n  - url: "{RECORDING}"\n    name: Tür\n'
    path = tmp_path / "saved.yaml"
    path.write_bytes(mark + text.replace("\n", line_end).encode(encoding))
    log = topowatch("run", "--config", path, "--once").stderr
    assert ("read as Windows-1252" in log) == (encoding == "cp1252")
    assert [alert["source"] for alert in read_alerts(tmp_path / "état")] == ["Tür"]


@pytest.mark.parametrize(
    "text, expected",
    [
        ("", ":1: the key 'sources' is missing"),
        ("sources: []", ":1: sources: needs from 1"),
        ("sorces: []", ":1: unknown key 'sorces'; did you mean 'sources'?"),
        (SOURCE + "    hodl: 3", ":4: sources[0]: unknown key 'hodl'; did you mean 'hold'?"),
        (SOURCE + "    url: b.mp4", ":4: duplicate key 'url', first given on line 3"),
        (SOURCE + "  - {name: gate, url: b}", ":4: sources[1].name: duplicate source name 'gate'"),
        (SOURCE + "    sensitivity: 11", ":4: sources[0].sensitivity: must be a number from 0.1"),
        (SOURCE + "    profile: Lab", "did you mean 'lab'?"),
        (SOURCE + "    false_alarm_frames: 1000", "applies only with 'profile: lab'"),
        (SOURCE + "    ignore: [[0, 0], [640, 40]]", "divide pixels by the frame's width"),
        ("sources: [{name: a, url: topowatch.yaml, watch: true}]", "only a folder or a TIFF"),
        (SOURCE + "    tls: true", ":4: sources[0].tls: applies only to rtsps"),
        (SOURCE + "    proxy: proxy.example:3128", "must be written http://HOST:PORT"),
        (SOURCE + "    accept_after: later", "not 'later'; or write 'never'"),
        (SOURCE + "    prior: none.json", ":4: sources[0].prior: "),
        (SOURCE + "    password: #hunter2", "in quotes if it starts with '#'"),
        (SOURCE + "    password: ${NOT_SET_ANYWHERE}", "NOT_SET_ANYWHERE is not set"),
        (SOURCE + "\thold: 3", "indent with spaces"),
        (SOURCE + "    hold:\u00a03\n    seed: 1", "no-break spaces"),
        (SOURCE + "http:\n  listen:\u00a08765", "no-break spaces"),
        (SOURCE + "defaults: {hold: soon}", ":4: defaults.hold: must be a time"),
        (SOURCE + "http: {listen: '0.0.0.0:80'}", ":4: http.listen: other machines can reach"),
        ("sources: [{name: a, url: 'ftp://host/a'}]", "sources[0].url: ftp://host/a: unknown kind"),
    ],
)
def test_a_wrong_file_is_refused_with_its_line_and_the_cure(check, text, expected):
    message = check(text, status=2).stderr
    assert "topowatch.yaml:" in message and expected in message


def test_a_file_that_is_missing_or_no_text_is_a_wrong_configuration(topowatch, binary, tmp_path):
    for path in (tmp_path / "none.yaml", tmp_path, binary):
        assert str(path) in topowatch("check", "--config", path, status=2).stderr


def test_connect_says_what_is_wrong_with_each_source_and_sink(check, cameras, tmp_path):
    camera = cameras.add(login=("viewer", "right-word"))
    (tmp_path / "frames").mkdir()
    config = f"""
        defaults: {{username: viewer, password: right-word}}
        sources:
          - {{name: good, url: "{camera.url}"}}
          - {{name: locked, url: "{camera.url}", password: wrong-word}}
          - {{name: down, url: "rtsp://127.0.0.1:{free_port()}/stream"}}
          - {{name: gone, url: gone.mp4}}
          - {{name: empty, url: frames, watch: true}}
        sinks:
          - mqtt: {{name: broker, host: 127.0.0.1, port: {free_port()}}}
    """
    done = check(textwrap.dedent(config), "--connect", status=1)
    for line in [
        r"ok +source good: .*160 x 120",
        r"FAILED +source locked: .*password",
        r"FAILED +source down: .*refused",
        r"FAILED +source gone: .*gone\.mp4",
        r"ok +source empty: waiting",
        r"FAILED +sink broker: .*refused",
    ]:
        assert re.search(line, done.stdout), done.stdout
    assert "-word" not in done.stdout + done.stderr
    assert not (tmp_path / "state").exists()
    check({"sources": [{"name": "a", "url": QUIET}]}, "--connect")
