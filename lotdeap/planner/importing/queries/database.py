"""An SQLite database in memory, in which a query can read the input's tables and nothing else."""

import re
import sqlite3
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, NamedTuple

import psutil

from lotdeap.core.errors import InputError, quoted, require, unknown
from lotdeap.planner.importing.cells.dates import hours_in

MAX_SECONDS, MAX_ROWS, MAX_MEMORY = 20.0, 2_000_000, 2**30  # The first is for all queries.
OLDEST_SQLITE = "3.32"  # The profiles use iif().
MAX_COLUMNS = 2000  # SQLite's own.
_LIMITS = {
    sqlite3.SQLITE_LIMIT_LENGTH: 100_000,
    sqlite3.SQLITE_LIMIT_LIKE_PATTERN_LENGTH: 100,
    sqlite3.SQLITE_LIMIT_ATTACHED: 0,
}
_STEPS_A_LOOK = 5_000  # Of SQLite's machine, between two looks at the clock and the memory.
_ALLOWED = (sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqlite3.SQLITE_RECURSIVE)
_UNSAFE_FUNCTIONS = ("load_extension", "fts3_tokenizer")
_TOKEN = re.compile(r"""'[^']*'|"(?:[^"]|"")*"|`[^`]*`|\[[^\]]*\]|--.*|/\*[\s\S]*?\*/|/""")
_WORD = re.compile(r"'[^']*'|`(?:[^`]|``)*`|\[[^\]]*\]|\w+|\S")
_CALCULATING = ("sum", "total", "avg", "cast", "round", "abs")
_ONLY_SELECT = "a query is one SELECT, and can read only the input's tables"


class Answer(NamedTuple):
    headings: list[str]
    rows: list[tuple[Any, ...]]


def _name(text: str) -> str:
    return "`" + text.replace("`", "``") + "`"


def _rewritten(query: str, division: str = "/") -> str:
    """SQLite takes a misspelt "name" for text, without a word. It never does so with `name`."""

    def token(match: re.Match[str]) -> str:
        if match[0].startswith('"'):
            return _name(match[0][1:-1].replace('""', '"'))
        if match[0].startswith(("--", "/*")):
            return " "
        return division if match[0] == "/" else match[0]

    return _TOKEN.sub(token, query).strip().rstrip(";")


def names_in(queries: Iterable[str]) -> tuple[set[str], set[str]]:
    """The names that the queries spell out, in lower case, and those that they calculate with."""
    spelt, calculated = set(), set()
    for query in queries:
        words = ["", "", *_WORD.findall(_rewritten(query).casefold()), ""]
        words = [
            word
            for word, after in zip(words, [*words[1:], ""], strict=True)
            if "." not in (word, after)
        ]
        for opener, before, word, after in zip(
            words, words[1:], words[2:], words[3:], strict=False
        ):
            spelt.add(name := word.strip("`[]").replace("``", "`"))
            if {before, after} & set("+-*/") or (before == "(" and opener in _CALCULATING):
                calculated.add(name)
    return spelt, calculated


class Database:
    """`fill(table, columns)` gives a table's rows, when a query first reads those columns."""

    def __init__(
        self,
        tables: dict[str, list[str]],
        views: dict[str, str],
        fill: Callable[[str, set[str]], Iterable[tuple[Any, ...]]],
    ) -> None:
        self.tables, self._views, self._fill = tables, views, fill
        self.read: dict[str, set[str]] = {}  # The columns of each table, by all queries so far.
        self._seconds_left, self._stopped_by = MAX_SECONDS, ""
        self._sql = sqlite3.connect(":memory:", isolation_level=None, cached_statements=0)
        self._sql.execute("PRAGMA temp_store = MEMORY")
        self._sql.create_function("hours", -1, self._hours, deterministic=True)
        for function in ("json_each", "json_tree"):  # Their first use does what a query may not.
            with suppress(sqlite3.OperationalError):
                self._sql.execute(f"SELECT * FROM {function}('[]')")
        for name, headings in tables.items():
            self._sql.execute(f"CREATE TABLE {_name(name)} ({', '.join(map(_name, headings))})")
        self._by_page = dict(self._sql.execute("SELECT rootpage, name FROM sqlite_master"))

    def _hours(self, cell: Any, plain: float | None = None) -> float | None:
        """With `plain`, a number counts so many hours, and a text that is no time is refused."""
        if plain is None or cell is None:
            return hours_in(cell)
        if (hours := hours_in(cell) if isinstance(cell, str) else cell * plain) is None:
            self._stopped_by = f"expected a duration, found {quoted(cell)}"
            raise ValueError(self._stopped_by)
        return hours

    def close(self) -> None:
        self._sql.close()

    def _guarded(self, query: str, seen: list[tuple[str, str]]) -> Answer:
        def authorise(action: int, first: Any, second: Any, *_: Any) -> int:
            if action == sqlite3.SQLITE_READ:
                seen.append((first, second))
            is_function = action == sqlite3.SQLITE_FUNCTION and second not in _UNSAFE_FUNCTIONS
            is_allowed = action in _ALLOWED and not str(first).startswith(("sqlite_", "pragma_"))
            return sqlite3.SQLITE_OK if is_allowed or is_function else sqlite3.SQLITE_DENY

        def must_stop() -> bool:
            if time.monotonic() > deadline:
                self._stopped_by = f"the queries take longer than the limit of {MAX_SECONDS:g} s"
            elif process.memory_info().rss > most_memory:
                self._stopped_by = f"it needs more than the limit of {MAX_MEMORY // 2**20:,} MiB"
            return bool(self._stopped_by)

        process, deadline = psutil.Process(), time.monotonic() + self._seconds_left
        most_memory = process.memory_info().rss + MAX_MEMORY
        usual = {limit: self._sql.setlimit(limit, most) for limit, most in _LIMITS.items()}
        self._sql.set_authorizer(authorise)
        self._sql.set_progress_handler(must_stop, _STEPS_A_LOOK)
        try:
            cursor = self._sql.execute(query)
            return Answer([one[0] for one in cursor.description], cursor.fetchmany(MAX_ROWS + 1))
        finally:
            self._seconds_left = deadline - time.monotonic()
            self._sql.set_authorizer(None)
            self._sql.set_progress_handler(None, 0)
            for limit, most in usual.items():
                self._sql.setlimit(limit, most)

    def _load(self, query: str) -> list[str]:
        """Fill the tables that the query opens. The authoriser misses those of a mere USING."""
        seen: list[tuple[str, str]] = []
        program = self._guarded(f"EXPLAIN {query}", seen).rows
        pages = [step[3] for step in program if step[1] == "OpenRead"]
        opened = list(dict.fromkeys(self._by_page[page] for page in pages if page in self._by_page))
        for table in opened:
            columns = {column for name, column in seen if name == table}
            if table not in self.read or not columns <= self.read[table]:
                self.read[table] = self.read.get(table, set()) | columns
                slots = ", ".join("?" * len(self.tables[table]))
                self._sql.execute("BEGIN")
                self._sql.execute(f"DELETE FROM {_name(table)}")
                insert = f"INSERT INTO {_name(table)} VALUES ({slots})"
                self._sql.executemany(insert, self._fill(table, self.read[table]))
                self._sql.execute("COMMIT")
        return opened

    def _cause(self, error: Exception) -> str:
        said = str(error)
        if said == "interrupted" and not self._stopped_by:
            raise KeyboardInterrupt
        if missing := re.fullmatch(r"no such (table|column): (.*)", said):
            columns = (one for headings in self.tables.values() for one in headings)
            known = self.tables if missing[1] == "table" else columns
            return unknown(missing[1], missing[2], known)
        if said == "no such function: iif":
            return f"it needs SQLite {OLDEST_SQLITE}, and this is {sqlite3.sqlite_version}"
        is_refused = re.search("authoriz|prohibited|one statement|vtable", said)
        return self._stopped_by or (_ONLY_SELECT if is_refused else said)

    def _whole(self, query: str, division: str = "/") -> str:
        views = [
            f"{_name(name)} AS ({_rewritten(one, division)})" for name, one in self._views.items()
        ]
        query = _rewritten(query, division)
        return f"WITH {', '.join(views)} SELECT * FROM ({query})" if views else query

    def ask(self, query: str, place: str) -> tuple[Answer, list[str], bool]:
        """The answer, the tables read, and whether a division of whole numbers lost a fraction."""
        is_select = re.match(r"(?i)(select|with|values)\b", _rewritten(query))
        require(bool(is_select), f"{place}: {_ONLY_SELECT}")
        whole, exact = self._whole(query), self._whole(query, "* 1.0 /")
        try:
            opened, answer = self._load(whole), self._guarded(whole, [])
            fits = len(answer.rows) <= MAX_ROWS
            require(fits, f"{place}: it gives more than the limit of {MAX_ROWS:,} rows")
            return answer, opened, exact != whole and self._guarded(exact, []).rows != answer.rows
        except (sqlite3.Error, sqlite3.Warning, OverflowError, UnicodeError) as error:
            raise InputError(f"{place}: {self._cause(error)}") from None
