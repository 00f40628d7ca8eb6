"""The user's answers: what their tables and columns mean, and which rows count."""

import fnmatch
import json
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lotdeap.formats.problem_tables import spoken
from lotdeap.formats.text import decode_all, read_bytes
from lotdeap.importing import vocabulary as words
from lotdeap.importing.reading import Reading
from lotdeap.runtime.errors import InputError, quoted, require, unknown

FORMAT = "lotdeap-mapping/1"
IGNORE, UNANSWERED = "ignore", "?"
KINDS = [kind for kind in words.LAYOUTS if kind not in words.OF_PLANS]
_SETTINGS = {
    "period_length": ("day", "week", "month", "quarter"),
    "decimal_mark": (".", ","),
    "dates": ("day first", "month first"),
}


@dataclass
class TableAnswers:
    kind: str | None = None
    columns: dict[str, str] = field(default_factory=dict)
    keep: dict[str, list[str]] = field(default_factory=dict)
    drop: dict[str, list[str]] = field(default_factory=dict)
    skips_unknown_items: bool = False


@dataclass
class Mapping:
    source: str = ""
    tables: dict[str, TableAnswers] = field(default_factory=dict)
    settings: dict[str, str] = field(default_factory=dict)

    def answers_for(self, name: str) -> TableAnswers | None:
        """A table's name may be a pattern with `*`, for exports that carry their date."""
        return next((one for key, one in self.tables.items() if matches(name, key)), None)


def matches(name: str, pattern: str) -> bool:
    name, pattern = name.casefold(), pattern.casefold()
    return name == pattern or fnmatch.fnmatchcase(name, pattern)


def _section(value: Any, place: str, known: tuple[str, ...] | None = None) -> dict[str, Any]:
    require(isinstance(value, dict), f"{place}: expected a section, found {quoted(value)}")
    if known and (strange := [key for key in value if key not in known]):
        raise InputError(f"{place}: {unknown('key', strange[0], known)}")
    return value


def _filters(value: Any, place: str) -> dict[str, list[str]]:
    return {
        heading: [str(one) for one in (values if isinstance(values, list) else [values])]
        for heading, values in _section(value, place).items()
    }


def _table_answers(given: Any, place: str) -> TableAnswers:
    given = _section(given, place, ("is", "columns", "keep", "drop", "unknown_items"))
    columns = _section(given.get("columns", {}), f"{place}.columns")
    for key, answer in {"is": given.get("is", ""), **columns}.items():
        require(isinstance(answer, str), f"{place}: {quoted(key)} needs text, in quotes")
        require(answer != UNANSWERED, f"{place}: replace the '?' of {quoted(key)} by its meaning")
    kinds = {words.folded(kind): kind for kind in (*KINDS, IGNORE)}
    kind = kinds.get(words.folded(given.get("is", ""))) or words.table_kind(given.get("is", ""))
    is_known = "is" not in given or kind in kinds.values()
    require(is_known, f"{place}: {unknown('kind of table', given.get('is'), kinds.values())}")
    skips = given.get("unknown_items", "refuse")
    require(skips in ("refuse", IGNORE), f"{place}: unknown_items is 'refuse' or 'ignore'")
    keep, drop = (_filters(given.get(key, {}), f"{place}.{key}") for key in ("keep", "drop"))
    return TableAnswers(kind, columns, keep, drop, skips == IGNORE)


def read_mapping(path: Path) -> Mapping:
    try:
        document = tomllib.loads(decode_all({path: read_bytes(path)})[path])
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: this is no TOML file: {error}") from None
    version = document.get("format", FORMAT)
    require(version == FORMAT, f"{path}: this release reads {FORMAT!r}, not {quoted(version)}")
    _section(document, str(path), ("format", "tables", *_SETTINGS))
    settings = {key: document[key] for key in _SETTINGS if key in document}
    for key, value in settings.items():
        choices = " or ".join(map(repr, _SETTINGS[key]))
        require(value in _SETTINGS[key], f"{path}: {key} is {choices}, not {quoted(value)}")
    tables = _section(document.get("tables", {}), f"{path}: tables").items()
    answers = {name: _table_answers(one, f"{path}: tables.{name}") for name, one in tables}
    return Mapping(str(path), answers, settings)


def _toml(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def draft(reading: Reading) -> str:
    """A mapping that says what was understood, with a question mark wherever nothing was."""
    lines = ['# Replace each "?" by a meaning, or by "ignore".', f"format = {_toml(FORMAT)}"]
    lines += [f"# {key} = {' or '.join(map(_toml, values))}" for key, values in _SETTINGS.items()]
    for table in reading.tables:
        section = f"tables.{_toml(table.name)}"
        lines += ["", f"[{section}]", f"is = {_toml(spoken(table.kind))}"]
        if table.kind == UNANSWERED:
            lines.append(f"# Kinds: {', '.join(map(spoken, KINDS))}")
        if table.kind in words.LAYOUTS:
            keys, values = words.LAYOUTS[table.kind]
            lines += ['# keep = { "Plant" = ["1000"] }', '# drop = { "Status" = ["On hold"] }']
            lines += [
                f"[{section}.columns]",
                f"# Meanings: {', '.join(map(spoken, keys + values))}",
            ]
            answers = {one.heading: one.answer for one in reversed(table.columns) if one.answer}
            lines += [
                f"{_toml(key)} = {_toml(answer)}" for key, answer in reversed(answers.items())
            ]
    return "\n".join(lines) + "\n"
