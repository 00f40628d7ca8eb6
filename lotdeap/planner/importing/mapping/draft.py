"""A first draft of a mapping: what was understood, and a question mark wherever nothing was."""

import json
import re
import textwrap
from typing import Any

from lotdeap.core.errors import printable
from lotdeap.files.problem_tables import spoken
from lotdeap.planner.importing import vocabulary as words
from lotdeap.planner.importing.mapping.answers import FORMATS, KINDS, SETTINGS, UNANSWERED, matches
from lotdeap.planner.importing.reading import Key, Reading, TableReading

_SECTIONS = ("defaults", "queries", "views", "lacks", "notes", "currencies")
_BY_KIND = ("statuses", "headings", "shapes")


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml(k)} = {_toml(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    text = json.dumps(value, ensure_ascii=False, default=str).replace("\x7f", "\\u007f")
    is_long = isinstance(value, str) and "\n" in value and "'''" not in value
    return f"'''\n{value}'''" if is_long and value.replace("\n", "").isprintable() else text


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(printable(text), 98)]


def _entries(reading: Reading, section: Key, given: dict[str, Any]) -> list[str]:
    """A section's lines, with each question above the key that answers it."""
    asked = {key[-1]: one for key, one in reading.questions.items() if key[:-1] == section}
    lines = []
    for key, value in (given | dict.fromkeys(asked, UNANSWERED)).items():
        lines += _comment(asked[key].details) if key in asked else []
        is_ours = len(section) < 3 and re.fullmatch("[a-z_]+", key)
        lines.append(f"{key if is_ours else _toml(key)} = {_toml(value)}")
    return lines


def _section(reading: Reading, section: Key, given: dict[str, Any]) -> list[str]:
    title = ".".join([section[0], *map(_toml, section[1:2]), *section[2:]])
    return ["", f"[{title}]", *lines] if (lines := _entries(reading, section, given)) else []


def _table(reading: Reading, table: TableReading) -> list[str]:
    section, before = ("tables", table.name), reading.mapping.get("tables", {}).items()
    given: dict[str, Any] = next(
        (one for pattern, one in before if matches(table.name, pattern)), {}
    )
    if table.role:
        asked = _section(reading, (*section, "columns"), {})
        return _section(reading, section, given) if given else asked
    kept = {key: value for key, value in given.items() if key != "columns"}
    lines = _section(reading, section, kept | {"is": spoken(table.kind)})
    if table.kind in words.LAYOUTS:
        keys, values = words.LAYOUTS[table.kind]
        answers: dict[str, str] = {}
        for column in (one for one in table.columns if one.answer):
            answers.setdefault(column.heading, column.answer)
        lines += _comment(f"Meanings: {', '.join(map(spoken, dict.fromkeys(keys + values)))}")
        lines += _section(reading, (*section, "columns"), answers)[1:]
    return lines


def _top(reading: Reading) -> list[str]:
    given = {key: reading.mapping[key] for key in (*SETTINGS, "signs") if key in reading.mapping}
    given |= {"profile": reading.profile} if reading.profile else {}
    lines = [f"format = {_toml(FORMATS[-1])}", *_entries(reading, (), given)]
    lacking = {key[1]: one for key, one in reading.questions.items() if key[0] == "ignore"}
    if ignored := reading.mapping.get("ignore"):
        lines.append(f"ignore = {_toml(ignored)}")
    for question in lacking.values():
        lines += _comment(f"{question.place}: {question.cause}")
    return lines + [f"# ignore = {_toml(list(lacking))}"] if lacking else lines


def draft(reading: Reading) -> str:
    lines = _comment(
        'Replace each "?" by your answer, or for a table or column by "ignore". You may delete any '
        f"line that is right as it is. Kinds of table: {', '.join(map(spoken, KINDS))}."
    )
    lines += _top(reading)
    for name in _SECTIONS:
        lines += _section(reading, (name,), reading.mapping.get(name, {}))
    for name in _BY_KIND:
        given = reading.mapping.get(name, {})
        asked = [key[1] for key in reading.questions if key[0] == name]
        for kind in dict.fromkeys([*given, *asked]):
            lines += _section(reading, (name, kind), given.get(kind, {}))
    lines += [line for table in reading.tables for line in _table(reading, table)]
    return "\n".join(lines) + "\n"
