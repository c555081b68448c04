"""Latitudes and longitudes as cruise reports write them: in degrees and minutes, and with hemispheres."""

import re

HEMISPHERE_SIGNS = {
    "latitude": {"N": 1, "S": -1, "NORTH": 1, "SOUTH": -1},
    "longitude": {"E": 1, "W": -1, "EAST": 1, "WEST": -1},
}

_HEMISPHERE = re.compile(r"NORTH|SOUTH|EAST|WEST|[NSEW]")
_NUMBER = r"(\d+(?:\.\d*)?|\.\d+)"
_AFTER_DEGREES = r"[\s°º˚D:_-]"
_AFTER_MINUTES = r"[\s'′’´M:_-]"
_AFTER_SECONDS = r"[\s\"″”'′’]"
_ANGLE = re.compile(
    rf"([+-]?)\s*{_NUMBER}(?:{_AFTER_DEGREES}+{_NUMBER}(?:{_AFTER_MINUTES}+{_NUMBER}{_AFTER_SECONDS}*|"
    rf"{_AFTER_MINUTES}*)|{_AFTER_DEGREES}*)",
    re.ASCII,
)


def parse_coordinate(cell: str, axis: str) -> float:
    """Return the decimal degrees, north or east, of a cell such as 146.5W, 9° 27.678' N or -9:27:40.7.

    `axis` is "latitude" or "longitude". The message of a `ValueError` gives the cause and the cure.
    """
    text = cell.upper().replace("−", "-").replace("–", "-").strip()
    text = re.sub(r"\s*DEG(?:REES)?", "°", text)
    # In 9d27m40s the last letter marks the seconds. It is the south only if it is a capital among small ones.
    if re.search(r"\dm\s*[\d.]+s|\dM\s*[\d.]+S", cell):
        text = re.sub(r"(M\s*[\d.]+)S", r"\1 ", text)
    letters = _HEMISPHERE.findall(text)
    parts = _ANGLE.fullmatch(_HEMISPHERE.sub(" ", text).strip())
    if parts is None or len(letters) > 1 or text.endswith("-"):  # a minus sign behind, or a range cut short
        raise ValueError("Write decimal degrees, or degrees and minutes as in 9° 27.678' N.")
    sign, *numbers = parts.groups()
    degrees = from_minutes(*(float(number) for number in numbers if number is not None))
    return in_hemisphere(-degrees if sign == "-" else degrees, letters[0] if letters else "", axis)


def from_minutes(degrees: float, *minutes_and_seconds: float) -> float:
    """Return the decimal degrees of an angle that is not negative."""
    parts = (degrees, *minutes_and_seconds)
    if any(part % 1 for part in parts[:-1]):
        raise ValueError("Only the last of degrees, minutes and seconds may have decimals.")
    if not all(0 <= part <= 60 for part in minutes_and_seconds):  # 59.9996 is often rounded to 60.000
        raise ValueError("Minutes and seconds run from 0 to 60.")
    return sum(part / 60**place for place, part in enumerate(parts))


def in_hemisphere(degrees: float, hemisphere: str, axis: str) -> float:
    """Return degrees north or east. A minus sign may repeat what the hemisphere says, but not deny it."""
    if not hemisphere:
        return degrees
    sign = HEMISPHERE_SIGNS[axis].get(hemisphere.upper())
    if sign is None:
        letters = " or ".join(list(HEMISPHERE_SIGNS[axis])[:2])
        raise ValueError(f"A {axis} is {letters}, not {hemisphere[:20]}. Are latitude and longitude swapped?")
    if degrees < 0 and sign > 0:
        raise ValueError(f"It is negative, and yet {hemisphere}. Give the sign or the hemisphere.")
    return sign * abs(degrees)
