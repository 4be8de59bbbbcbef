"""What a newcomer meets first: the help, the demo, `init` and the tutorials."""
import json
import os
import pty
import re
import shlex
import subprocess
from pathlib import Path
from urllib.parse import quote

import pytest
import yaml

from analysis_inputs import frames_with_spot, write_stack
from daemon_process import free_port, write_config
from destinations import refusing_port

DOCS = Path(__file__).resolve().parents[2] / "docs"
PASSWORD = "p@ss/w#rd ${HOME}"


def blocks_of(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(), re.S)


def with_login(camera, login):
    return camera.url.replace("//", f"//{login}@")


@pytest.fixture
def shell(binary, tmp_path):
    """Runs a line of the manual in tmp_path, and gives its output."""

    def run(line):
        assert all(url.startswith("127.0.0.1:") for url in re.findall(r"://(?:\S*@)?(\S+)", line))
        command = ["bash", "-ec", f'topowatch() {{ {shlex.quote(str(binary))} "$@"; }}; {line}']
        done = subprocess.run(
            command, cwd=tmp_path, stdin=subprocess.DEVNULL, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


@pytest.fixture
def start_as_told(start_daemon, tmp_path):
    """Starts a tutorial's `topowatch run`, on a free port."""

    def start(line):
        [name] = re.fullmatch(r"topowatch run --config (\S+)\n", line).groups()
        return start_daemon((tmp_path / name).read_text().replace(":8765", f":{free_port()}"))

    return start


@pytest.mark.parametrize(
    "words, told",
    [
        ("scna a.mp4", "unknown command 'scna'; did you mean 'scan'?"),
        ("frobnicate", "choose from init, run, check"),
        ("scan a.mp4 --hodl 3", "scan has no flag '--hodl'; did you mean '--hold'?"),
        ("check --confg=a.yaml", "check has no flag '--confg'; did you mean '--config'?"),
        ("probe a.tif --password=hunter2", "probe has no flag '--password'; see --help"),
        ("--verison", "did you mean '--version'?"),
        ("check", "--config is required"),
    ],
)
def test_a_mistyped_word_gets_a_suggestion(topowatch, words, told):
    assert told in topowatch(*words.split(), status=2).stderr


def test_each_help_ends_with_examples_whose_flags_exist(topowatch):
    overview = topowatch("--help").stdout
    assert "topowatch init" in overview.split("Examples:")[1]
    commands = re.findall(r"(?m)^  ([a-z]+) ", overview)
    assert {"init", "undo"} <= set(commands)
    for command in commands:
        options, examples = topowatch(command, "--help").stdout.split("Examples:")
        assert examples.splitlines()[-1].startswith(f"    topowatch {command} ")
        assert set(re.findall(r" --[a-z-]+", examples)) <= set(re.findall(r" --[a-z-]+", options))


def test_init_writes_what_works_and_keeps_secrets_apart(topowatch, cameras, tmp_path):
    gate, yard = cameras.add(login=("viewer", PASSWORD)), cameras.add("covered")
    login = "viewer:" + quote(PASSWORD, safe="")
    urls = [f"gate: #1={with_login(gate, login)}", f"{yard.url}?key=s3cret"]
    config = tmp_path / "new/site.yaml"
    with refusing_port() as port:
        urls.append(f"rtsp://127.0.0.1:{port}/")
        done = topowatch("init", *urls, "--config", config, "--listen", "0.0.0.0:0", status=1)
    first, second, advice, third = done.stdout.splitlines()[:4]
    assert re.fullmatch(r"ok +gate: #1: .*160 x 120", first)
    assert second.startswith("ok") and "dark" in second and "add light" in advice
    assert third.startswith("FAILED  127.0.0.1-2") and "refused" in third.lower()

    written, private = yaml.safe_load(config.read_text()), tmp_path / "new/site.private"
    assert [source.get("enabled", True) for source in written["sources"]] == [True, True, False]
    tokens = [(private / name).read_text().strip() for name in ("token", "operator_token")]
    for secret in ("w#rd", "w%23rd", "s3cret", *tokens):
        assert secret not in config.read_text() + done.stdout + done.stderr
    assert all(path.stat().st_mode & 0o077 == 0 for path in (private, *private.iterdir()))
    assert len(list(private.glob("*.jpg"))) == 2
    checked = topowatch("check", "--config", config, "--connect").stdout
    assert checked.count("ok  ") == 2 and "gate: #1" in checked


def test_init_overwrites_nothing(topowatch, tmp_path):
    topowatch("init", "demo:live", cwd=tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    assert "exists already" in topowatch("init", "demo:live", cwd=tmp_path, status=2).stderr
    assert all(path.read_bytes() == content for path, content in before.items())

    (tmp_path / "topowatch.yaml").unlink()
    del before[tmp_path / "topowatch.yaml"]
    topowatch("init", "demo:live", cwd=tmp_path)
    assert before and all(path.read_bytes() == content for path, content in before.items())
    topowatch("check", "--config", "topowatch.yaml", cwd=tmp_path)


@pytest.mark.parametrize(
    "words, status, told",
    [
        ("missing.mp4", 1, "no such file"),
        ("a=demo: a=demo:", 2, "two cameras are named 'a'"),
        ("rstp://127.0.0.1/", 2, "unknown kind of URL"),
        ("demo: viewer:sesame@127.0.0.1/stream", 2, "must begin with its scheme"),
        ("demo: --ntfy http://127.0.0.1", 2, "must end in a topic"),
        ("demo: --listen everywhere", 2, "must be an IP address"),
    ],
)
def test_init_says_what_is_wrong_and_writes_nothing(topowatch, tmp_path, words, status, told):
    done = topowatch("init", *words.split(), cwd=tmp_path, status=status)
    assert told in done.stdout + done.stderr
    assert list(tmp_path.iterdir()) == []


def test_init_tells_of_a_phone_out_of_reach_and_keeps_its_topic_from_git(topowatch, tmp_path):
    with refusing_port() as port:
        done = topowatch("init", "demo:", "--ntfy", f"http://127.0.0.1:{port}/sesame", cwd=tmp_path)
    assert "FAILED  ntfy" in done.stdout and "sesame" not in done.stdout + done.stderr
    subprocess.run(["git", "init", "-q"], cwd=tmp_path, check=True)
    seen = subprocess.check_output(["git", "status", "--porcelain"], cwd=tmp_path, text=True)
    assert seen == "?? topowatch.yaml\n"


def test_inits_advice_makes_links_open_on_a_phone(topowatch, receiver, tmp_path):
    told = topowatch("init", "demo:live", "--ntfy", receiver.url, cwd=tmp_path).stdout
    advised = yaml.safe_load("\n".join(re.findall(r"(?m)^  \w+: .*", told)))
    assert (advised["listen"], advised["public_url"]) == ("0.0.0.0:8765", "http://ADDRESS:8765")
    config = yaml.safe_load((tmp_path / "topowatch.yaml").read_text())
    config["http"] |= advised
    topowatch("check", "--config", write_config(tmp_path, config))


def test_init_takes_no_part_of_a_password_for_the_host(topowatch, tmp_path):
    with refusing_port() as port:
        url = f"rtsp://viewer:p@127.0.0.1:{port}/sesame@127.0.0.1:{port}/stream"
        done = topowatch("init", url, cwd=tmp_path, status=2)
    assert "%40" in done.stderr and "sesame" not in done.stdout + done.stderr


def test_init_on_a_terminal_asks_for_the_password_and_draws_the_view(binary, cameras, tmp_path):
    url = with_login(cameras.add(login=("viewer", PASSWORD)), "viewer")
    terminal, its_end = pty.openpty()
    ends = dict.fromkeys(("stdin", "stdout", "stderr"), its_end)
    with subprocess.Popen(
        [binary, "init", f"gate={url}"], cwd=tmp_path, env={}, start_new_session=True, **ends
    ) as process:
        os.close(its_end)
        assert b"Password for" in os.read(terminal, 1000)
        os.write(terminal, PASSWORD.encode() + b"\n")
        shown = b""
        while b"operator_token" not in shown:
            shown += os.read(terminal, 100_000)
    os.close(terminal)
    assert process.returncode == 0 and b"w#rd" not in shown
    assert len(set(re.findall(rb"38;2;(\d+)", shown))) > 20
    assert (tmp_path / "topowatch.private/gate.password").read_text() == PASSWORD + "\n"


def test_the_demo_tells_of_the_lens_alone(topowatch):
    records = map(json.loads, topowatch("scan", "demo:", "--json").stdout.splitlines())
    covered, freed = (record for record in records if not record.get("routine"))
    assert covered["kind"] == "covered" and freed["ends"] == covered["id"]
    assert covered["region"]["area"] == 1, "the plain sky is covered too"
    assert (covered["stream_seconds"], freed["stream_seconds"]) == pytest.approx((90, 108), abs=1)


def test_the_camera_tutorial(shell, start_as_told, cameras, receiver, tmp_path):
    scan, init, run, alerts, accept = blocks_of("camera-tutorial.md", "sh")
    assert "covered" in shell(scan) and list(tmp_path.glob("found/**/*.jpg"))

    camera = cameras.add(login=("viewer", "sesame"))
    init = init.replace("rtsp://viewer@camera.example/stream", with_login(camera, "viewer:sesame"))
    assert "ok      ntfy" in shell(init.replace("https://ntfy.sh", receiver.url))
    assert receiver.requests.pop().headers["Title"] == "topowatch: a test"
    daemon = start_as_told(run)
    daemon.wait_for_state("gate", "watching")
    for count, view in enumerate(("covered", 0, 1), start=1):
        camera.show(view)
        daemon.wait_until(lambda: len(receiver.requests) == count, "a message")
    assert receiver.requests[0].headers["Title"].startswith("gate: lens covered since")
    assert receiver.requests[0].headers["Content-Type"] == "image/jpeg"
    assert "covered" in shell(alerts)

    assert daemon.sources()["gate"]["open"]
    shell(accept)
    daemon.wait_until(lambda: not daemon.sources()["gate"]["open"], "the view to be normal")


def test_the_microscope_tutorial(shell, start_as_told, tmp_path):
    probe, analyze, closer, run = blocks_of("microscope-tutorial.md", "sh")
    frames = frames_with_spot(count=120, change=80, side=32, centre=(20, 12))
    write_stack(tmp_path / "stack.tif", frames)
    assert re.search(r"frames +120", shell(probe))
    assert "frame 80" in shell(analyze) and (tmp_path / "report.html").exists()
    assert shell(closer).count("frame 80") >= 2
    assert len((tmp_path / "features.csv").read_text().splitlines()) == 1 + len(frames)

    [config] = blocks_of("microscope-tutorial.md", "yaml")
    (tmp_path / "lab.yaml").write_text(config)
    (tmp_path / "frames").mkdir()
    daemon = start_as_told(run)
    for number, frame in enumerate(frames):
        write_stack(tmp_path / f"frames/{number:03}.tif", frame)
    [alert] = daemon.wait_for_alerts(1, type="changepoint")
    assert alert["frame"] == pytest.approx(80, abs=3)
