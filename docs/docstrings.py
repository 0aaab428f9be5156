"""Prepares the docstrings for mkdocstrings, which reads the source and does not run it."""

import inspect
import re

import griffe

#: From the heading Parameters to the blank line before the next heading, or to the end.
PARAMETERS = re.compile(r"^Parameters\n-+\n.*?(?=\n\n\S|\Z)", re.DOTALL | re.MULTILINE)
#: Several names on one line, and their indented description.
SHARED_ENTRY = re.compile(r"^(?P<names>\w+(?:, \w+)+)(?P<text>(?:\n {4}.*)+)", re.MULTILINE)


class CompletedDocstrings(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        if not obj.docstring:
            return
        text = obj.docstring.value
        if obj.is_function and "**options" in text:
            # The options of an estimate are declared once, and added to each docstring on import.
            text = inspect.getdoc(griffe.dynamic_import(obj.path))
        # Parameters that share an entry would all be shown with the first one's type and default.
        obj.docstring.value = PARAMETERS.sub(
            lambda section: SHARED_ENTRY.sub(entry_for_each, section[0]), text
        )


def entry_for_each(shared: re.Match[str]) -> str:
    return "\n".join(name + shared["text"] for name in shared["names"].split(", "))
