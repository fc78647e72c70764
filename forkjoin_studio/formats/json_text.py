"""JSON as people edit it: a fault is refused with its line and its cause, and any value's line can be looked up."""

import bisect
import json
import re
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from forkjoin_studio.formats.files import refuse

_STRING = r'"(?:[^"\\]|\\.)*+"'
_BETWEEN_VALUES = re.compile(r"[ \t\r\n,:]*")
_TRUNCATED = "the file ends before its brackets are closed. It was cut short, or a closing bracket is missing"
_NUMBER_FORM = "write a number like 5, 0.5 or 1e-3, with no unit, fraction, separator, plus sign or leading zero"

# Each row has patterns for the text before and after the place where the parser stopped. The first match is the cause.
_CAUSES = (
    ("", r"//|/\*|#", 'JSON has no comments. Remove this one, or move its text to "description"'),
    ("", r"<{7}|={7}|>{7}", "this is the marker of an unresolved merge conflict"),
    ("", r"```", "this is a Markdown code fence. Remove it"),
    ("", r"['`‘’“”„«»]", 'keys and text need straight double quotes ("), not {found}'),
    (r",\s*", ",", "there are two commas in a row"),
    (r":\s*", r"[,}\]]", "the key has no value"),
    (r"\d,", r"\d+\s*[,}]", "a number takes a decimal point, not a comma, and has no thousands separator"),
    (r"[:,\[]\s*", r"(?i:true|false|null|none)\b(?!\s*:)", "write true, false or null in lower case, not {found}"),
    (r"[:,\[]\s*", r"[-+]?(?i:nan|inf|infinity)\b(?!\s*:)|∞", "{found} is not a finite number"),
    (r"[:,\[]\s*", r"[-+−.]", _NUMBER_FORM),
    (r"\d *", r"[^\W\d]|[%/*]", _NUMBER_FORM),
    (r"\d", r"[\d.]", _NUMBER_FORM),
    (r"[{,]\s*", r"\w+\s*[:=]", "the key {found} needs double quotes"),
    (r"[:,\[]\s*", r"[^\W\d]", "the text {found} needs double quotes"),
    (r'"', r"\w", 'a double quote is missing, or one inside the text is not written as \\"'),
)


class _RepeatedKey(Exception):
    """JSON readers keep the last of a repeated key, which would drop a value silently."""


class JsonText:
    """The text of a JSON file."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._members: dict[int, dict[int | str, int]] = {}

    def parse(self) -> Any:
        """Raises ModelError for anything but valid JSON without repeated keys."""
        if not self._text.strip():
            refuse("The file is empty.")
        try:
            return json.loads(self._text, object_pairs_hook=_without_repeats)
        except json.JSONDecodeError as error:
            position, cause = _diagnose(error)
            line = self._line_at(position)
            refuse(f"Line {line}, column {position - self._line_starts[line - 1] + 1}: {cause}.")
        except _RepeatedKey:
            key, first, second = self._repeated_key()
            refuse(f"Line {second}: the key {key!r} is given more than once in one object, first on line {first}.")
        except RecursionError:
            refuse("The file's brackets are nested too deeply for a project.")
        except ValueError:
            longest = max(re.finditer(r"\d+", self._text), key=lambda digits: len(digits[0]))
            refuse(f"Line {self._line_at(longest.start())}: this number has too many digits.")

    def line_of(self, path: Sequence[int | str]) -> int:
        """The line of the value at this path of keys and indices or, if there is none, of the nearest one around it."""
        position = self._next_value(0)
        for step in path:
            if step not in (members := self._members_at(position)):
                break
            position = members[step]
        return self._line_at(position)

    @cached_property
    def _line_starts(self) -> list[int]:
        return [0, *(ending.end() for ending in re.finditer(r"\r\n?|\n", self._text))]

    def _line_at(self, position: int) -> int:
        return bisect.bisect_right(self._line_starts, position)

    def _next_value(self, position: int) -> int:
        between = _BETWEEN_VALUES.match(self._text, position)
        assert between
        return between.end()

    def _members_at(self, start: int) -> dict[int | str, int]:
        """Where each member begins, by its key or index, of the object or list that begins at `start`."""
        if start not in self._members and self._text[start] in "{[":
            members = self._members[start] = {}
            decoder, position = json.JSONDecoder(), self._next_value(start + 1)
            while self._text[position] not in "}]":
                key = len(members)
                if self._text[start] == "{":
                    key, position = decoder.raw_decode(self._text, position)
                members[key] = position = self._next_value(position)
                position = self._next_value(decoder.raw_decode(self._text, position)[1])
        return self._members.get(start, {})

    def _repeated_key(self) -> tuple[str, int, int]:
        """The first key that an object repeats, and its two lines."""
        objects: list[dict[str, int]] = []
        for token in re.finditer(rf"({_STRING})(\s*:)?|[{{}}]", self._text):
            if token[0] == "{":
                objects.append({})
            elif token[0] == "}":
                objects.pop()
            elif token[2] and (first := objects[-1].setdefault(json.loads(token[1]), token.start())) != token.start():
                return json.loads(token[1]), self._line_at(first), self._line_at(token.start())
        raise AssertionError("the parser found a repeated key")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data = dict(pairs)
    if len(data) < len(pairs):
        raise _RepeatedKey
    return data


def _diagnose(error: json.JSONDecodeError) -> tuple[int, str]:
    """The position of the fault, which may lie before the place where the parser stopped, and its cause."""
    text, position = error.doc.rstrip(" \t\r\n\0"), error.pos
    before, after = text[:position], text[position:]
    last_read = len(before.rstrip(" \t\r\n")) - 1
    ends_in_a_word = error.msg != "Extra data" and re.fullmatch(r"[-+.\w]*", after)
    if error.msg.startswith("Unterminated string") or ends_in_a_word:
        return len(text), _TRUNCATED
    if error.msg.startswith("Invalid control"):
        if after[0] in "\r\n":
            return position, "the text has no closing quote on this line. Write a line break inside text as \\n"
        return position, f"write the control character in this text as {json.dumps(after[0])[1:-1]}"
    if error.msg.startswith("Invalid \\"):
        return position, "write a backslash inside text as \\\\"
    # Python stops at a trailing comma from version 3.13, and at the bracket after it before that.
    if comma := re.compile(r",\s*([}\]])").match(text, last_read if after[0] in "}]" else position):
        return comma.start(), f"remove the trailing comma before '{comma[1]}'"
    if not after[0].isprintable():
        return position, f"remove the invisible character U+{ord(after[0]):04X}"
    for preceding, following, cause in _CAUSES:
        if re.match(following, after) and re.search(rf"{preceding}\Z", before[-200:]):
            return position, cause.format(found=re.findall(r"[-+]?\w+|.", after[:40])[0])
    if error.msg == "Extra data":
        return position, "there is more after the last closing bracket. A bracket may be closed too early, or twice"
    if error.msg.startswith("Expecting ':'"):
        return position, "a colon must follow the key"
    if error.msg.startswith("Expecting ','") and re.match(r'["{\[\w-]', after):
        return last_read + 1, "a comma is missing"
    if after[0] in "{}[]:":
        return position, f"'{after[0]}' does not belong here. A bracket before it is missing, or is of the wrong kind"
    return position, f"'{after[0]}' is not valid JSON here"
