"""Reading one cell of a table. Each function raises ValueError with the remedy."""

import re
import unicodedata
from datetime import UTC, datetime

from satcache_env.support.times import parse_time

# Quick tests on many cells at once, each after a NUL, for whether any might show the thing.
SHOWS_MARK = re.compile("[.,]")
SHOWS_DAY_ORDER = re.compile(r"\0\d\d?[/.-]")
COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d")
MIDNIGHT = re.compile(r"[ T]0?0:00(:00(\.0+)?)?$")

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
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august"),
    *("september", "october", "november", "december"),
)
_NAMED_MONTH = re.compile(
    r"\[?(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
    r"(?:(?P<day>\d\d?)[ ./-]+(?P<month>[a-z]{3,9})"
    r"|(?P<month_first>[a-z]{3,9})\.? +(?P<day_after>\d\d?))"
    r"[ ,./-]+(?P<year>\d{4})(?:[ ,:T]+(?P<time>\d[^\]]*))?\]?",
    re.IGNORECASE,
)
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{2,3})*(,\d{3})(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SPACED_GROUPS = re.compile(r"(?<=\d)[ '’\xa0\u202f](?=\d{3}(?!\d))")


def plain(name: str) -> str:
    """A name without its case, accents or spaces, for comparing. 3.0 and 03 are both 3."""
    name = unicodedata.normalize("NFKD", name.casefold()).strip()
    if whole := re.fullmatch(r"0*(\d+)(?:[.,]0{1,2})?", name):
        return whole[1]
    if not any(map(str.isalpha, name)):
        return name
    return "".join(c for c in name if c.isalnum() or (c in "-." and name[-1].isdigit()))


def shown_decimal_mark(text: str) -> str | None:
    """The decimal mark that a number proves is in use. "1,234" proves neither."""
    marks = [character for character in text if character in ".,"]
    if not marks or _EITHER_MARK.fullmatch(text):
        return None
    if len(marks) > 1 and len(set(marks)) == 1:
        other = "." if marks[0] == "," else ","
        return other if _GROUPED[other].fullmatch(text) else None
    return marks[-1]


def parse_number(text: str, decimal_mark: str | None) -> float:
    """`decimal_mark` is None if the file does not show which it uses."""
    if decimal_mark is None and _EITHER_MARK.fullmatch(text.replace("−", "-")):
        raise ValueError(
            "could have a decimal mark or a thousands mark. Write 1234, or add a 0 as in 1.2340"
        )
    text = _SPACED_GROUPS.sub("", text.replace("−", "-"))
    mark = decimal_mark or shown_decimal_mark(text) or "."
    other_mark = "," if mark == "." else "."
    if _GROUPED[mark].fullmatch(text):
        text = text.replace(other_mark, "")
    try:
        number = float(text.replace(",", ".").replace("_", "?"))
    except ValueError:
        raise ValueError("is not a number. Write digits only, with no unit") from None
    if decimal_mark and other_mark in text:
        raise ValueError(f"does not have the decimal mark of the others. Write it with {mark!r}")
    return number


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
    if match["minutes"] and "." in match["degrees"]:
        raise ValueError("has both a fraction of a degree and minutes. Keep one")
    degrees = float(match["degrees"]) + minutes / 60 + seconds / 3600
    return -degrees if match["sign"] == "-" or letter == hemispheres[1] else degrees


def shown_day_first(text: str) -> bool | None:
    """Whether a date proves that its day comes before its month, or after."""
    match = _CALENDAR.fullmatch(text)
    if match is None or len(match[1]) == 4 or max(int(match[1]), int(match[2])) <= 12:
        return None
    return int(match[1]) > 12


def day_with_time(day: str, time_of_day: str) -> str:
    """Blank if either is. The days of workbooks and Parquet come with a midnight."""
    return f"{MIDNIGHT.sub('', day)} {time_of_day}" if day and time_of_day else ""


def _with_month_as_number(text: str) -> str:
    """13 Apr 2024 12:00 and April 13, 2024 12:00 become 2024-04-13 12:00."""
    if not (match := _NAMED_MONTH.fullmatch(text)):
        return text
    name, day = (match["month"] or match["month_first"]).lower(), match["day"] or match["day_after"]
    month = next((n for n, month in enumerate(_MONTHS, 1) if month.startswith(name)), None)
    time = re.sub(r" (?=[+-])| ?(GMT|UTCG)$", "", match["time"] or "")
    return f"{match['year']}-{month:02}-{int(day):02} {time}".strip() if month else text


def parse_unix_s(text: str, day_first: bool | None) -> float:
    """A calendar time, as seconds from 1970. `day_first` is None if the file does not show it."""
    remedy = "Write times as 2024-04-13T12:00:00Z or as Unix seconds"
    text = _with_month_as_number(text)
    try:
        return parse_time(text).timestamp()
    except (ValueError, OverflowError):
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
