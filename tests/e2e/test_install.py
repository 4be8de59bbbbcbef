"""The installed program, its unit, man page and completion, and the Debian package."""
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from daemon_process import RECORDING, read_alerts, write_config


def output_of(*command, timeout=600, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=timeout, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def check_main_job(program, folder):
    config = write_config(folder, {"sources": [{"name": "a", "url": RECORDING}]})
    output_of(program, "run", "--config", config, "--once", cwd=folder)
    [alert] = read_alerts(folder / "state")
    assert abs(alert["frame"] - 300) < 20


@pytest.fixture(scope="module")
def build(binary):
    cache = binary.with_name("CMakeCache.txt")
    if not cache.exists() or "TOPOWATCH_SANITIZE:STRING=\n" not in cache.read_text():
        pytest.skip("not a release build's folder")
    return binary.parent


@pytest.fixture(scope="module")
def prefix(build, tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed") / "a prefix"
    output_of("cmake", "--install", build, "--prefix", folder)
    return folder


def test_the_installed_program_runs_by_itself(prefix, tmp_path):
    check_main_job(prefix / "bin/topowatch", tmp_path)
    assert not list(prefix.rglob("*.hpp")) + list(prefix.rglob("*.a"))
    assert json.loads((prefix / "share/topowatch/alert.schema.json").read_text())


def test_the_installed_manual_has_what_it_links_to(prefix):
    pages = list((prefix / "share/doc/topowatch").rglob("*.md"))
    links = [(page, link) for page in pages
             for link in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())]
    assert len(links) > len(pages) > 10
    assert [(page.name, link) for page, link in links if not (page.parent / link).exists()] == []


@pytest.mark.skipif(not os.environ.get("TOPOWATCH_TEST_CLONE"),
                    reason="a whole second build; set TOPOWATCH_TEST_CLONE=1")
def test_a_clone_builds_installs_and_runs_once_it_is_deleted(tmp_path):
    clone, installed = tmp_path / "a clone", tmp_path / "installed"
    output_of("git", "clone", "--quiet", Path(__file__).resolve().parents[2].as_uri(), clone)
    output_of(clone / "tools/build", "topowatch", timeout=7200)
    output_of("cmake", "--install", clone / "build", "--prefix", installed)
    shutil.rmtree(clone)
    check_main_job(installed / "bin/topowatch", tmp_path / "job")


def test_the_unit_is_valid_and_hardened(prefix):
    unit = prefix / "lib/systemd/system/topowatch.service"
    assert "topowatch" not in output_of("systemd-analyze", "verify", "--man=no", unit)
    rating = output_of("systemd-analyze", "security", "--offline=true", unit)
    assert float(re.search(r"exposure level for topowatch.service: ([\d.]+)", rating)[1]) <= 2.0


def test_the_man_page_has_every_command_and_option(prefix, topowatch):
    page = prefix / "share/man/man1/topowatch.1.gz"
    text = " ".join(output_of("man", "--warnings", "-E", "ascii", "-l", page).split())
    assert "warning:" not in text
    commands = re.findall(r"(?m)^  ([a-z]+) ", topowatch("--help").stdout)
    assert {"init", "undo"} <= set(commands)
    for command in commands:
        section = text.split(f"topowatch {command} [OPTIONS]")[1].split("[OPTIONS]")[0]
        options = re.findall(r"(?m)^  (--\S+)", topowatch(command, "--help").stdout)
        assert options and [option for option in options if option not in section] == []
    assert "--once End when the recordings have ended" in text


@pytest.mark.parametrize(
    "typed, offered",
    [("ch", "check"), ("run --o", "--once"), ("alerts --kind d", "defocused"), ("scan a", "")],
)
def test_bash_completes_commands_options_and_choices(prefix, typed, offered):
    script = """source "$1"; shift; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
        _topowatch "$1" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[*]}" """
    completion = prefix / "share/bash-completion/completions/topowatch"
    words = [prefix / "bin/topowatch", *typed.split()]
    assert output_of("bash", "-c", script, "bash", completion, *words).strip() == offered


def test_the_package_installs_runs_and_keeps_an_edited_configuration(build, tmp_path):
    output_of("cpack", "--config", build / "CPackConfig.cmake", "-B", tmp_path)
    [package] = tmp_path.glob("topowatch_*.deb")
    depends = output_of("dpkg-deb", "--field", package, "Depends")
    assert "libavformat" in depends and "-dev" not in depends
    assert "libopencv" not in depends and "libgl" not in depends, "these bring Mesa and LLVM"
    output_of("dpkg-checkbuilddeps", "-I", "-d", depends.strip(), "/dev/null")

    root = tmp_path / "root"
    (root / "var/lib/dpkg").mkdir(parents=True)
    forced = "--force-depends,not-root,bad-path,script-chrootless"
    dpkg = ["dpkg", f"--root={root}", f"--log={tmp_path / 'dpkg.log'}", forced]
    output_of(*dpkg, "--install", package)
    program, config = root / "usr/bin/topowatch", root / "etc/topowatch/topowatch.yaml"
    check_main_job(program, tmp_path / "job")
    output_of(program, "check", "--config", config)
    assert (root / "usr/lib/python3/dist-packages/topowatch/py.typed").exists()
    unit = root / "usr/lib/systemd/system/topowatch.service"
    assert 'ExecStart="/usr/bin/topowatch" run' in unit.read_text()

    config.write_text("# edited\n")
    output_of(*dpkg, "--install", package)
    assert config.read_text() == "# edited\n"
    output_of(*dpkg, "--purge", "topowatch")
    assert not program.exists() and not config.exists()
