"""From a file's bytes to text, whichever way it was saved."""

import codecs
import gc
import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from lotdeap.core.errors import InputError, require, warn

MAX_BYTES = 256 * 2**20  # For a file, a folder of tables, or a workbook once unpacked.
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [
    f"cp{page}" for page in (1250, 1251, 1252, 1253, 1254, 1255, 1256, 1257, 932, 936, 949, 950)
]
# Signs that Western European text would not show: runs of accents, or symbols within words.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f]{3}|[^\W\d][\xa1-\xa9\xac\xaf\xb1\xb3\xb6\xb9\xbc-\xbf][^\W\d]|\ufffd"
)


@contextmanager
def without_collecting() -> Iterator[None]:
    """Reading makes millions of small objects, which the collector would go over repeatedly."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def too_large(path: object, size: int, what: str = "") -> None:
    limit = f"the limit of {MAX_BYTES // 2**20} MiB"
    require(size <= MAX_BYTES, f"{path}: its {size / 2**20:,.0f} MiB{what} are above {limit}")


def read_bytes(path: Path) -> bytes:
    try:
        status = os.stat(path)
        require(not stat.S_ISCHR(status.st_mode), f"{path}: is a device, not a file")
        too_large(path, status.st_size)
        with open(path, "rb") as file:
            data = file.read() if stat.S_ISREG(status.st_mode) else file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
    too_large(path, len(data))
    return data


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        data.decode()
    except UnicodeDecodeError:
        # One stray byte in UTF-8 is damage to report, not a sign of a code page.
        text = data[:1_000_000].decode(errors="replace")
        bad = text.count("\ufffd")
        return "utf-8" if len(re.findall(r"[^\x00-\x7f]", text)) - bad > 2 * bad else None
    return "utf-8"


def _code_page(data: bytes) -> str:
    sample = b"\n".join(re.findall(rb"[^\n]{0,80}[\x80-\xff][^\n]{0,80}", data[:1_000_000])[:2000])
    if not _NOT_WESTERN.search(sample.decode("cp1252", "replace")):
        return "cp1252"
    from charset_normalizer import from_bytes

    guess = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return guess.encoding if guess else "cp1252"


def decode_all(files: dict[Path, bytes]) -> dict[Path, str]:
    """Decode files that belong together. One code page serves all that are not Unicode."""
    encodings = {path: _unicode_encoding(data) for path, data in files.items()}
    legacy = [path for path, encoding in encodings.items() if encoding is None]
    page = _code_page(b"\n".join(files[path] for path in legacy)) if legacy else ""
    texts = {}
    for path, data in files.items():
        try:
            text = data.decode(encodings[path] or page)
        except UnicodeDecodeError as error:
            line, cause = data.count(b"\n", 0, error.start) + 1, "is no text, or is cut off"
            raise InputError(
                f"{path}: line {line}: byte {error.start} {cause}; save it as UTF-8"
            ) from None
        texts[path] = text.lstrip("\ufeff").rstrip("\x1a")
    if legacy and not any("\0" in texts[path] for path in legacy):
        warn(
            str(legacy[0]), f"not Unicode, so read as {page}; if names look wrong, save it as UTF-8"
        )
    return texts
