"""Reading one cell of a table. Each function raises ValueError with the remedy."""

import re
import unicodedata
from datetime import UTC, datetime

from satcache_env.world.times import parse_time

_DEGREES = re.compile(
    r"(?P<sign>[+-]?)(?P<degrees>\d+\.?\d*(?:E[+-]?\d+)?|\.\d+)\s*(?:[°º:]|DEG)?"
    r"(?:(?<![\d.])\s*(?P<minutes>\d+\.?\d*)\s*['′’:]?"
    r"(?:(?<![\d.])\s*(?P<seconds>\d+\.?\d*)\s*(?:[\"″”]|'')?)?)?"
)
_CALENDAR = re.compile(
    r"(\d{1,4})[/.-](\d{1,2})[/.-](\d{1,4})"
    r"(?:[T ,]+(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(AM|PM)?)?\s*(?:Z|UTC)?",
    re.IGNORECASE,
)
_GROUPED = {
    ".": re.compile(r"[+-]?\d{1,3}(,\d{2,3})*(,\d{3})(\.\d*)?"),
    ",": re.compile(r"[+-]?\d{1,3}(\.\d{3})+(,\d*)?"),
}
_EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SPACED_GROUPS = re.compile(r"(?<=\d)[ '’\xa0\u202f](?=\d{3}(?!\d))")


def plain(name: str) -> str:
    """A name without its case, accents or spaces, for comparing."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    return "".join(c for c in letters if c.isalnum() or (c in "-." and name[-1].isdigit()))


def shown_decimal_mark(text: str) -> str | None:
    """The decimal mark that a number proves is in use. "1,234" proves neither."""
    marks = [character for character in text if character in ".,"]
    if not marks or _EITHER_MARK.fullmatch(text):
        return None
    if len(marks) > 1 and len(set(marks)) == 1:
        return "." if marks[0] == "," else ","
    return marks[-1]


def parse_number(text: str, decimal_mark: str | None) -> float:
    """`decimal_mark` is None if the file does not show which it uses."""
    text = _SPACED_GROUPS.sub("", text.replace("−", "-"))
    if decimal_mark is None and _EITHER_MARK.fullmatch(text):
        raise ValueError("could have a decimal mark or a thousands mark. Write it without groups")
    if decimal_mark and _GROUPED[decimal_mark].fullmatch(text):
        text = text.replace("," if decimal_mark == "." else ".", "")
    try:
        return float(text.replace(",", ".").replace("_", "?"))
    except ValueError:
        raise ValueError("is not a number. Write digits only, with no unit") from None


def parse_degrees(text: str, hemispheres: str) -> float:
    """As -33.9, 33.9 S or 33°54'S. `hemispheres` is "NS" or "EW", the positive one first."""
    text = text.upper().replace("−", "-").replace(",", ".").strip()
    letter = next((h for h in hemispheres if text.startswith(h) or text.endswith(h)), "")
    bare = text.removeprefix(letter) if text.startswith(letter) else text.removesuffix(letter)
    match = _DEGREES.fullmatch(bare.strip())
    minutes, seconds = (float(match[part] or 0) if match else 0 for part in ("minutes", "seconds"))
    if match is None or (letter and match["sign"] == "-") or max(minutes, seconds) >= 60:
        negative = hemispheres[1]
        raise ValueError(f"is not an angle. Write it as -33.9, 33.9 {negative} or 33°54'{negative}")
    degrees = float(match["degrees"]) + minutes / 60 + seconds / 3600
    return -degrees if match["sign"] == "-" or letter == hemispheres[1] else degrees


def shown_day_first(text: str) -> bool | None:
    """Whether a date proves that its day comes before its month, or after."""
    match = _CALENDAR.fullmatch(text)
    if match is None or len(match[1]) == 4 or max(int(match[1]), int(match[2])) <= 12:
        return None
    return int(match[1]) > 12


def parse_unix_s(text: str, day_first: bool | None) -> float:
    """A calendar time, as seconds from 1970. `day_first` is None if the file does not show it."""
    remedy = "Write times as 2024-04-13T12:00:00Z or as Unix seconds"
    try:
        return parse_time(text).timestamp()
    except ValueError:
        match = _CALENDAR.fullmatch(text)
    if match is None or 4 not in (len(match[1]), len(match[3])):
        raise ValueError(f"is not a time. {remedy}")
    first, second, third, hour, minute = (int(part or 0) for part in match.groups()[:5])
    seconds, half_day = match.groups()[5:]
    if len(match[1]) == 4:
        year, month, day = first, second, third
    elif day_first is None and first != second:
        raise ValueError(f"could have its day or its month first. {remedy}")
    else:
        year, month, day = (third, second, first) if day_first else (third, first, second)
    if half_day:
        hour = hour % 12 + (12 if half_day.upper() == "PM" else 0)
    try:
        whole_minute = datetime(year, month, day, hour, minute, tzinfo=UTC)
    except ValueError:
        raise ValueError(f"is not on the calendar. {remedy}") from None
    return whole_minute.timestamp() + float((seconds or "0").replace(",", "."))
