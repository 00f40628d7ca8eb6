"""The mappings that come with lotdeap, one for each ERP, and the choice among them."""

import functools
from dataclasses import replace
from pathlib import Path

from lotdeap.core.errors import require, unknown
from lotdeap.core.sheet import Sheet
from lotdeap.planner.importing import vocabulary as words
from lotdeap.planner.importing.mapping.answers import Mapping, matches, read_mapping
from lotdeap.planner.importing.reading import Reading

NONE = "none"
_SEARCHED_ROWS = 10


@functools.cache
def profiles() -> dict[str, Mapping]:
    return {path.stem: read_mapping(path) for path in sorted(Path(__file__).parent.glob("*.toml"))}


def _shown_by(sheets: list[Sheet]) -> list[str]:
    """The profiles with the most signs among the headings."""
    rows = [
        [cell[:200] for cell in cells.values() if isinstance(cell, str)]
        for sheet in sheets
        for _, cells in sheet.rows[:_SEARCHED_ROWS]
    ]

    def is_found(sign: list[str]) -> bool:
        return any(all(any(matches(cell, one) for cell in row) for one in sign) for row in rows)

    counts = {name: sum(map(is_found, one.signs)) for name, one in profiles().items()}
    return [name for name, count in counts.items() if count == max(counts.values()) > 0]


def _reads_by_itself(mapping: Mapping, profile: Mapping) -> bool:
    """Whether the user has said how to read the tables that the profile's queries would take."""
    shaped = {words.folded(name) for shape in profile.shapes.values() for name in shape.named}
    return bool(mapping.queries) or not shaped.isdisjoint(map(words.folded, mapping.tables))


def _over(mapping: Mapping, profile: Mapping) -> Mapping:
    def by_kind(usual: dict, own: dict) -> dict:
        return {kind: usual.get(kind, {}) | own.get(kind, {}) for kind in usual | own}

    return replace(
        mapping,
        source=mapping.source or profile.source,
        statuses=by_kind(profile.statuses, mapping.statuses),
        headings=by_kind(profile.headings, mapping.headings),
        queries=profile.queries | mapping.queries,
        shapes=profile.shapes | mapping.shapes,
        views=profile.views | mapping.views,
        lacks=profile.lacks | mapping.lacks,
        notes=profile.notes | mapping.notes,
        settings=profile.settings | mapping.settings,
    )


def with_profile(
    mapping: Mapping, asked: str | None, sheets: list[Sheet], source: str, reading: Reading
) -> Mapping:
    """The user's mapping, laid over the profile that is asked for or that the headings show."""
    name = (asked or mapping.profile).casefold().replace(" ", "-").replace("_", "-")
    known = [*profiles(), NONE]
    require(not name or name in known, f"{source}: {unknown('profile', name, known)}")
    shown = [] if name or mapping.signs else _shown_by(sheets)  # With signs, it is a copied one.
    if len(shown) > 1:
        reading.doubt(source, f"the headings fit {' and '.join(shown)}; choose one with --profile")
    reading.profile = shown[0] if len(shown) == 1 else name
    if (profile := profiles().get(reading.profile)) is None:
        return mapping
    reading.note_file(Path(profile.source))
    reading.convert(source, f"the profile {reading.profile!r} is used: {profile.source}")
    if shown and profile.shapes and _reads_by_itself(mapping, profile):
        reading.convert(source, "the mapping takes the place of the profile's queries")
        reading.profile = ""
        profile = replace(profile, queries={}, shapes={}, views={}, lacks={}, notes={})
    return _over(mapping, profile)
