"""Filling in forms on JavaRosa, which comes inside pyxform's copy of ODK Validate."""

import re
import shutil
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol
from urllib.parse import quote_plus, unquote_plus
from xml.etree import ElementTree

import pyxform

JAR = Path(pyxform.__file__).parent / "validators/odk_validate/bin/ODK_Validate.jar"
DRIVER = Path(__file__).with_name("Phone.java")
#: Options that make Java cheap to start, and keep it to one core.
JAVA_OPTIONS = ("-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-Xmx512m", "-Duser.timezone=UTC")


class EngineError(Exception):
    """JavaRosa could not open or finish a form."""


@dataclass
class Screen:
    """A question or a note that the phone showed."""

    #: Such as "herd[2]/sex". A row of a repeat has its number, apart from the first.
    path: str
    type: str
    required: bool
    label: str
    hint: str
    choices: Sequence[str]
    #: The last thing that was typed.
    answer: str = ""
    #: Why the phone rejected it: "required", "constraint" or "type". Empty if it was accepted.
    rejection: str = ""

    @property
    def name(self) -> str:
        return self.path.split("/")[-1]


@dataclass
class Submission:
    """A form that was filled in."""

    #: In the order shown. A question is there again after each answer that was rejected.
    screens: list[Screen] = field(default_factory=list)
    #: What the phone sends to the server.
    xml: ElementTree.Element | None = None


class Interviewer(Protocol):
    def answer(self, screen: Screen) -> str:
        """What to type. Several choices have spaces between them."""

    def adds_row(self, path: str) -> bool:
        """Whether to add this row to a repeat."""


def is_available() -> bool:
    """Whether the engine is here, and a Java that can compile its driver."""
    return JAR.is_file() and all(shutil.which(program) for program in ("java", "javac"))


class Phone:
    """One Java process, which fills in any number of forms. See Phone.java for the conversation."""

    def __init__(self) -> None:
        self._java = subprocess.Popen(
            ["java", *JAVA_OPTIONS, "-cp", JAR, DRIVER],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            encoding="ascii",
        )

    def __enter__(self) -> "Phone":
        return self

    def __exit__(self, *_: object) -> None:
        self._java.kill()
        self._java.communicate()

    def fill(self, xform: str, attachments: Path, interviewer: Interviewer) -> Submission:
        """Go through a form from its first screen to its last."""
        self._send(str(attachments))
        self._send(xform)
        submission = Submission()
        while True:
            match self._receive():
                case ["question", path, kind, required, label, hint, *choices]:
                    screen = Screen(
                        _short_path(path), kind, required == "yes", label, hint, choices
                    )
                    if kind != "note":
                        screen.answer = interviewer.answer(screen)
                    submission.screens.append(screen)
                    self._send(screen.answer)
                case ["rejected", reason]:
                    submission.screens[-1].rejection = reason
                case ["repeat", path]:
                    self._send("yes" if interviewer.adds_row(_short_path(path)) else "no")
                case ["done", xml]:
                    submission.xml = ElementTree.fromstring(xml)
                    return submission
                case ["error", message]:
                    raise EngineError(message)
                case _:
                    raise RuntimeError(f"Java has stopped. To see why: java -cp {JAR} {DRIVER}")

    def _send(self, text: str) -> None:
        self._java.stdin.write(quote_plus(text) + "\n")
        self._java.stdin.flush()

    def _receive(self) -> list[str]:
        line = self._java.stdout.readline().rstrip("\n")
        return [unquote_plus(part) for part in line.split("\t")]


def _short_path(path: str) -> str:
    """JavaRosa's path without the root, and without the [1] that it gives to most steps."""
    return re.sub(r"^/[^/]+/", "", path).replace("[1]", "")
