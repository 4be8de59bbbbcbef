"""Runs the topowatch program."""
from __future__ import annotations

import os
import shutil
import subprocess
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

WRONG_CALL = 2


class TopowatchError(RuntimeError):
    """The program failed. The message is its own."""


class UsageError(TopowatchError, ValueError):
    """An option is wrong, or does not fit the input."""


class TopowatchWarning(UserWarning):
    """Something that makes a result less sure than its numbers say."""


@dataclass(frozen=True)
class Run:
    status: int
    output: str
    messages: list[str]  # the lines of standard error

    def check(self) -> None:
        if self.status == 0:
            return
        if self.status < 0 or not self.messages:
            raise TopowatchError(f"topowatch ended with status {self.status}")
        raise (UsageError if self.status == WRONG_CALL else TopowatchError)(self.messages[-1])


def find_program() -> str:
    name = os.environ.get("TOPOWATCH") or "topowatch"
    found = shutil.which(name)
    if found is None:
        raise TopowatchError(
            f"the program {name} was not found; install it, or set TOPOWATCH to its path"
        )
    return found


def flags_of(options: Mapping[str, object]) -> list[str]:
    """None and False leave a flag out. A list is joined by commas, and a list of lists repeats."""
    words = []
    for key, value in options.items():
        flag = "--" + key.replace("_", "-")
        if isinstance(value, (bool, np.bool_)):
            words += [flag] if value else []
        elif is_list(value):
            items = list(np.asarray(value, dtype=object))
            for row in items if items and all(map(is_list, items)) else [items]:
                words.append(flag + "=" + ",".join(map(str, row)))
        elif value is not None:
            words.append(f"{flag}={value}")
    return words


def is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, (str, bytes))


def run(words: list[str], names: Mapping[str, str]) -> Run:
    """`names` says what the messages are to call each temporary file."""
    with subprocess.Popen(
        [find_program(), *words],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        errors="replace",
    ) as program:
        try:
            output, messages = program.communicate()
        finally:  # a notebook's interrupt reaches Python alone
            program.kill()
            program.wait()
    for path, name in names.items():
        messages = messages.replace(path, name)
    lines = [line.removeprefix("topowatch: ") for line in messages.splitlines()]
    return Run(program.returncode, output, lines)
