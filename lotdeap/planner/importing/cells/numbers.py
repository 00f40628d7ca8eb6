"""Numbers as people type them."""

import re
import unicodedata

_CURRENCY = r"(?:[$€£¥₹]|EUR|USD|GBP|CHF)"
_TRIMMED = re.compile(rf"^'?{_CURRENCY}?\s*|\s*{_CURRENCY}$")
_NEGATIVE = re.compile(r"([\d.,' ]+?) ?-|\(([\d.,' ]+)\)")  # As SAP and accountants write it.
_DASHES = ("-", "–", "—")  # How accounting formats show 0.


def _pattern(mark: str, grouping: str) -> re.Pattern[str]:
    mark, grouping = re.escape(mark), f"[{grouping} '’]"
    whole = (
        rf"[1-9]\d{{0,2}}(?:{grouping}\d{{3}})+|[1-9]\d?(?:{grouping}\d\d)+{grouping}\d{{3}}|\d*"
    )
    return re.compile(rf"([-+]?)({whole})(?:{mark}(\d*))?([eE][-+]?\d+)?", re.ASCII)


_BY_MARK = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def readings(text: str) -> dict[str, float]:
    """The text's value with a decimal point, and with a decimal comma, where it has one."""
    text = _TRIMMED.sub("", unicodedata.normalize("NFKC", text[:400])).replace("\u2212", "-")
    if text in _DASHES:
        return dict.fromkeys(_BY_MARK, 0.0)
    if negative := _NEGATIVE.fullmatch(text):
        text = "-" + (negative[1] or negative[2])
    found = {}
    for mark, pattern in _BY_MARK.items():
        if (match := pattern.fullmatch(text)) and (match[2] or match[3]):
            whole = re.sub(r"\D", "", match[2])
            found[mark] = float(f"{match[1]}{whole}.{match[3] or 0}{match[4] or ''}")
    return found
