"""Which column each heading of a table means, and in which unit."""

import difflib
import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from seawaves.errors import nearest
from seawaves.io.columns import Column
from seawaves.io.coordinates import HEMISPHERE_SIGNS
from seawaves.io.units import DEGREE, FRACTION, PER_CENT, UNITS, Unit
from seawaves.io.vocabulary import DOUBTFUL_NAMES, USUAL_NAMES, WORDS

Words: TypeAlias = tuple[str, ...]

_SYMBOLS = str.maketrans(
    {"°": " deg ", "%": " percent ", "σ": " sigma ", "ψ": " psi ", "φ": " phi ", "θ": " theta "}
    | {"ρ": "rho", "η": "eta", "ξ": "xi", "μ": "mu", "κ": "kappa", "α": "alpha", "β": "beta"}
)
_LONGEST_HEADING = 80
"""Characters. Anything longer is a sentence."""
_SLIP_SIMILARITY = 0.82
"""Of two words, by difflib. One wrong letter in six passes it; latitude and longitude, at 0.71, do not."""

# How well a heading names a column. The best one is taken.
_VERY_NAME, _OWN_NAME, _ALIAS, _OWN_WORDS = range(4)  # and then the usual names, in their order


class Match(NamedTuple):
    """A heading that names a column.

    Attributes
    ----------
    rank
        The lower, the surer.
    position, heading
        Of the table's column, from 0, and as it is written.
    unit
        The one that the heading states or implies, if any.
    sign
        −1 if it counts the other way, as depth does for elevation and °W for longitude.
    """

    rank: int
    position: int
    heading: str
    unit: Unit | None
    sign: int = 1


@lru_cache(maxsize=4096)
def words_of(heading: str) -> Words:
    """Return the words and numbers of a heading, in small letters: "Vs (km/s)" has vs, km and s."""
    plain = unicodedata.normalize("NFKC", heading.replace("º", "°")).lower().translate(_SYMBOLS)
    return tuple(re.findall(r"[^\W\d_]+|\d+", plain)) if len(heading) <= _LONGEST_HEADING else ()


def meaning(words: Words) -> Words:
    """Return some words in our vocabulary and in a fixed order, so that equal meanings compare as equal."""
    return tuple(sorted(ours for word in words for ours in WORDS.get(word, (word,))))


def _splits(words: Words) -> Iterator[tuple[Words, Unit | None]]:
    """Yield each way to read some words as a name and a unit, from the longest unit to none."""
    for cut in range(1, len(words)):
        if words[cut:] in UNITS:
            yield words[:cut], UNITS[words[cut:]]
    yield words, None


def stated_unit(heading: str) -> Unit | None:
    """Return the unit with which a heading ends, if any."""
    return next(_splits(words_of(heading)))[1]


def _stem_and_unit(column: Column) -> tuple[Words, Unit | None]:
    words = words_of(column.name)
    if column.kind in ("text", "flag"):
        return words, None
    stem, unit = next(_splits(words))
    if unit is None and column.axis:
        return stem, DEGREE
    return stem, unit


def unit_of(column: Column) -> Unit | None:
    """Return the unit in which a column is held. A number whose name has none is taken for a fraction."""
    unit = _stem_and_unit(column)[1]
    return FRACTION if unit is None and column.kind == "number" else unit


def _names_of(column: Column) -> dict[Words | str, tuple[int, int]]:
    """Return the rank and the sign of each name for a column: by its meaning, and by its letters run together."""
    stem = " ".join(_stem_and_unit(column)[0])
    return _ranked((stem, *column.aliases, *USUAL_NAMES.get(column.name, ())))


@lru_cache(maxsize=1024)
def _ranked(in_order: tuple[str, ...]) -> dict[Words | str, tuple[int, int]]:
    names: dict[Words | str, tuple[int, int]] = {}
    for rank, name in enumerate(in_order, start=_OWN_WORDS):
        words = words_of(name)
        for key in (meaning(words), "".join(words)):
            names.setdefault(key, (rank, -1 if name.startswith("-") else 1))
    return names


def _readings(words: Words, column: Column) -> Iterator[tuple[Words, Unit | None, int]]:
    """Yield each way to read a heading as a name, a unit that suits the column, and a sign."""
    sign = 1
    hemispheres = HEMISPHERE_SIGNS.get(column.axis, {})
    if len(words) > 1 and words[-1].upper() in hemispheres:
        sign = hemispheres[words[-1].upper()]
        words = words[:-1]
    own_unit = unit_of(column)
    for stem, unit in _splits(words):
        if unit is None or (own_unit and unit.dimension == own_unit.dimension):
            yield stem, unit, sign


def _match(position: int, heading: str, column: Column) -> Match | None:
    words = words_of(heading)
    # A name of ours carries its unit. So does an alias, which the caller vouches for.
    own_unit = _stem_and_unit(column)[1]
    if heading == column.name:
        return Match(_VERY_NAME, position, heading, own_unit)
    if words == words_of(column.name):
        return Match(_OWN_NAME, position, heading, own_unit)
    if any(words == words_of(alias) for alias in column.aliases):
        return Match(_ALIAS, position, heading, own_unit)
    names = _names_of(column)
    for stem, unit, sign in _readings(words, column):
        if found := names.get(meaning(stem)) or names.get("".join(stem)):
            rank, direction = found
            return Match(rank, position, heading, unit, sign * direction)
    return None


def match_headings(headings: Sequence[str], columns: Sequence[Column]) -> dict[str, list[Match]]:
    """Return, by each column's name, the heading that names it best; or several, if none is better.

    A heading serves one column alone, the one that it names best.
    """
    offers = [
        (match, column.name)
        for position, heading in enumerate(headings)
        for column in columns
        if (match := _match(position, heading, column))
    ]
    found: dict[str, list[Match]] = {}
    taken = set()
    for match, name in sorted(offers, key=lambda offer: (offer[0].rank, offer[0].unit is None)):
        if match.position not in taken and (name not in found or _are_rivals(found[name][0], match)):
            found.setdefault(name, []).append(match)
            taken.add(match.position)
    return found


def _are_rivals(best: Match, other: Match) -> bool:
    """Whether two headings name a column equally well. In two units, they are taken to say the same."""
    is_same_name = max(best.rank, other.rank) <= _OWN_NAME
    return is_same_name or (best.rank, best.unit) == (other.rank, other.unit)


def doubt_about(heading: str, column: Column) -> str | None:
    """Return why an unused heading cannot be passed over, if it may well mean a column that is absent."""
    names, why = DOUBTFUL_NAMES.get(column.name, ((), ""))
    doubtful = {meaning(words_of(name)) for name in names}
    own = meaning(_stem_and_unit(column)[0])
    for stem, _unit, _sign in _readings(words_of(heading), column):
        if meaning(stem) in doubtful:
            return why
        if _is_slip(meaning(stem), own):
            return f"it is not spelt so. Call it {column.name} if it is"
    for stem, unit in _splits(words_of(heading)):
        if unit == PER_CENT and meaning(stem) in _names_of(column):
            return f"it is in per cent. Convert it, and call it {column.name}"
    return None


def _is_slip(written: Words, meant: Words) -> bool:
    """Whether two names differ in the spelling of one long word."""
    extra, missing = set(written) - set(meant), set(meant) - set(written)
    if len(extra) != 1 or len(missing) != 1:
        return False
    return difflib.SequenceMatcher(None, extra.pop(), missing.pop()).ratio() >= _SLIP_SIMILARITY


def nearest_column(heading: str, columns: Sequence[Column]) -> str | None:
    """Return the name of the column that a heading is most like, in its words or else in its spelling."""
    words = set(meaning(next(_splits(words_of(heading)))[0]))

    def likeness(column: Column) -> float:
        own = set(meaning(_stem_and_unit(column)[0]))
        shares_a_word = not all(word.isdigit() for word in words & own)
        return len(words & own) / len(words | own) if shares_a_word else 0.0

    best = max(columns, key=likeness, default=None)
    if best and likeness(best):
        return best.name
    return nearest(heading, [column.name for column in columns])
