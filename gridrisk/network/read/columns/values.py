"""Read single cells as people type them. Each parser returns None for what it cannot read."""

import datetime
import math
import re
import unicodedata
from functools import lru_cache

from gridrisk.common.vocabulary import MAX_AGE_YEARS, this_year
from gridrisk.files.tables import BLANKS

UNKNOWN = BLANKS | {
    *("unk", "unkn", "unknown", "?", "??", "tbd", "not known", "not available", "unspecified"),
    *("no data", "desconocido", "desconocida", "sin dato", "sin datos", "s/d", "n/d", "nd", "s/i"),
    *("desconhecido", "desconhecida", "nao informado", "-1", "-99", "-999", "-9999", "9999"),
}
_YES = {"1", "-1", "y", "yes", "t", "true", "x", "si", "s", "sim", "verdadero", "verdadeiro"}
_NO = {"0", "n", "no", "f", "false", "nao", "falso"}
_PLACEHOLDER_YEARS = (0, 1, 1111, 1753, 1800, 1899, 1900, 1901, 2099, 2999, 9999)
_FIRST_SERIAL = 2200  # a smaller number is a year
_AWG = {"4/0": -3, "3/0": -2, "2/0": -1, "1/0": 0, "1": 1, "2": 2, "3": 3, "4": 4, "6": 6, "8": 8}
_KCMIL = (266, 336, 394, 397, 465, 477, 556, 559, 636, 652, 715, 740, 795, 954, 1033)
_MM2_PER_KCMIL = 0.5067
_STRAND_FILL = 0.75  # metal's share of a stranded conductor's circle
_STEEL_CORE_GAIN = 1.07  # gives ACSR Linnet 18.2 mm and Penguin 14.4 mm


def fold(text: str) -> str:
    """Drop letter case and accents."""
    return _unaccented(text).casefold().strip()


def _unaccented(text: str) -> str:
    if text.isascii():
        return text
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


@lru_cache(maxsize=8192, typed=True)
def words(name: object) -> str:
    """Split a name into lower-case words: `PriOHLine_2` gives `pri oh line 2`."""
    return " ".join(
        re.findall(r"[A-Z]{2,}s(?![a-z])|[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", _unaccented(str(name)))
    ).lower()


def has(pattern: str, text: str) -> bool:
    """Return whether `text` holds one of the pattern's alternatives as whole words."""
    return _whole_words(pattern).search(text) is not None


@lru_cache(maxsize=1024)
def _whole_words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{pattern})\b")


def yes_or_no(cell: str) -> bool | None:
    """Read a flag in English, Spanish or Portuguese."""
    word = fold(cell)
    return True if word in _YES else False if word in _NO else None


def install_year(cell: str) -> float | None:
    """Read a year, a date, a spreadsheet serial or a Unix time. A placeholder gives NaN."""
    text = cell.strip()
    year: float | None = None
    if re.fullmatch(r"[12][.,]\d{3}|\d{2},\d{3}", text):  # a thousands format
        text = re.sub("[.,]", "", text)
    if typed := year_in_date_cell(text):
        year = typed
    elif re.fullmatch(r"-?\d+(?:[.,]\d+)?", text):
        year = _year_of_number(float(text.replace(",", ".")))
    elif found := re.search(r"(?<![\d.])(\d{4})(?!\d)|(?<=\d\.)(\d{4})(?!\d)", text):
        year = float(found[1] or found[2])
    elif found := re.fullmatch(r"(?:\d\d?[-/. ])?(?:\d\d?|[^\W\d]{3,})[-/. ](\d\d)(?: .*)?", text):
        year = this_year() - (this_year() - int(found[1])) % 100
    if year in _PLACEHOLDER_YEARS:
        return math.nan
    return year if year and this_year() - MAX_AGE_YEARS <= year <= this_year() + 1 else None


def is_serial_date(cell: str) -> bool:
    """Return whether a cell is a date only as a count of days. A mistyped year, 19985, is too."""
    if not re.fullmatch(r"\d{4,5}(?:[.,]\d+)?|\d{2},\d{3}|2[.,]\d{3}", text := cell.strip()):
        return False
    digits = re.sub(r"^(\d\d?)[.,]", r"\1", text)
    return float(digits.replace(",", ".")) >= _FIRST_SERIAL and (install_year(cell) or 0) > 0


def year_in_date_cell(cell: str) -> int | None:
    """Undo a spreadsheet's showing of 1977, typed in a date cell, as day 1977: 30 May 1905."""
    found = re.fullmatch(r"1905-(\d\d)-(\d\d)|(\d\d?)[/.](\d\d?)[/.]1905", cell)
    if not found:
        return None
    month, day = int(found[1] or found[3]), int(found[2] or found[4])
    if not found[1] and (month > 7 or month < 3 or "." in cell):
        month, day = day, month
    if not (3 <= month <= 7 and 1 <= day <= 31):
        return None
    serial = (datetime.date(1905, month, 1) - datetime.date(1899, 12, 31)).days + day
    return serial if 1900 <= serial <= this_year() + 1 else None


def _year_of_number(number: float) -> float | None:
    if number < _FIRST_SERIAL and number > -1e8:
        return number
    if number in _PLACEHOLDER_YEARS or number in (99999, 2958465):  # the last is 9999-12-31
        return 9999
    if 1e7 <= number < 1e8:  # year first, or else last, where 20011999 has no 19th month
        return number // 10_000 if number % 10_000 <= 1231 else number % 10_000
    if 1e5 <= number < 1e6:
        return number // 100 if number % 100 <= 12 else None
    unix_days = number / (86_400_000 if abs(number) > 1e10 else 86_400)
    days = number if 0 < number < 1e5 else unix_days + 25_569
    if abs(days) > 1e5:
        return 9999 if days > 2.9e6 else None
    return (datetime.date(1899, 12, 30) + datetime.timedelta(days=days)).year


def is_underground(cell: str) -> bool | None:
    """Tell buried cable from overhead line by the words of a name, type or description."""
    text = words(cell)
    if has(r"oh|over ?head|aere[ao]s?", text) and has(r"ug|under ?ground|subterrane[ao]s?", text):
        return None
    if (
        has(r"oh[lc]?|o h|over ?head\w*|aere[ao]s?|aerial|aer|ol|freileitung", text)
        or "overhead" in text
    ):
        return False
    if has(r"ugc?|u g|urd|under ?ground\w*|subt\w*r\w*ne[ao]s?|subt|sou?te\w*|buried", text):
        return True
    if "underground" in text or has(r"enterrad\w+|submarine|laying cable|swa|pilc|cs", text):
        return True
    if has(r"acsr|aaac|aac|bare|stringing|desnudo|covered", text) or is_aerial_cable(cell):
        return False
    buried = has("xlpe|epr|ducts?|conduit|erdkabel", text)
    return True if buried or text in ("cable", "kabel") else None


def is_aerial_cable(cell: str) -> bool:
    """Return whether a cell names an insulated conductor that is made to hang from poles."""
    text = words(cell)
    bundled = has("abc", text) and has("xlpe|cable|[lmh]v", text)  # alone, ABC is the phases
    made = r"spacer\w*|hendrix|tree ?wire|bundled?|messenger|preensamblad[oa]|multiplexad[oa]"
    return (bundled or has(made, text)) and not has("ducts?|conduit", text)


def says_underground(cell: str) -> bool | None:
    """Like `is_underground`, but by words so plain that they serve in a column of any name."""
    plain = r"oh|ug|over ?head|under ?ground|aere[ao]|aerial|subterrane[ao]|soterrad[ao]"
    plain += "|buried|in (?:duct|conduit)|^conduit$|freileitung|erdkabel|^kabel$"
    return is_underground(cell) if has(plain, words(cell)) else None


def says_open(cell: str) -> bool | None:
    """Like `is_open`, but by words so plain that they serve in a column of any name."""
    plain = r"(?:normal\w* )?(?:open|closed?|abiert[oa]|abert[oa]|cerrad[oa]|fechad[oa])"
    return is_open(cell) if re.fullmatch(plain, words(cell)) else None


def is_open(cell: str) -> bool | None:
    """Read a switch's position from words or their initials."""
    text = words(cell)
    if has(r"open\w*|abiert[oa]|abert[oa]", text) or text in ("no", "n o", "na", "n a", "o", "a"):
        return True
    closed = has(r"close\w*|cerrad[oa]|fechad[oa]", text)
    return False if closed or text in ("nc", "n c", "nf", "n f", "c", "f") else None


def is_absent(cell: str) -> bool:
    """Return whether a status says that the thing is not standing today."""
    text = words(cell)
    ending = r"(?:remov|abandon|retir|replac|decommission)\w*"
    if has(rf"(?:proposed|planned|to be|pending)(?: for)? {ending}", text):
        return False
    return has(
        r"proposed|planned|abandoned|removed|retired|decommissioned|proyectad[oa]|projetad[oa]"
        r"|retirad[oa]|desmantelad[oa]|removid[oa]|under construction|futur[eoa]|not built"
        r"|dismantled|demolished|deleted|spare|in stock|scrapped",
        text,
    )


def is_standing(cell: str) -> bool:
    """Return whether a status says plainly that the thing is in use."""
    plain = (
        r"existing|in service|active|installed|operational|energi[sz]ed|as built|live|existente"
        r"|ac?tiv[oa]|en servicio|em operacao"
    )
    return re.fullmatch(plain, words(cell)) is not None


def phases(cell: str) -> str | None:
    """Read phases as sorted letters, with N for a neutral."""
    text = re.sub(r"[\s,/+-]", "", cell.upper())
    if re.fullmatch(r"(?:L[123])+N?", text):
        text = text.translate(str.maketrans("123", "ABC", "L"))
    for letters in ("ABC", "RST", "RYB", "RWB"):
        if text and len(set(text)) == len(text) and set(text) <= {*letters, "N"} and text != "N":
            return "".join(sorted(text.translate(str.maketrans(letters, "ABC"))))
    return None


def phase_count(cell: str) -> float | None:
    """Count the conductors that a phase code or a number of phases names."""
    if letters := phases(cell):
        return len(letters)
    text = fold(cell)
    found = re.fullmatch(r"([123]) ?-?(?:ph\w*|p|f|ø|φ)?", text)
    named = {"single": 1, "mono": 1, "two": 2, "bif": 2, "three": 3, "trif": 3}
    return int(found[1]) if found else next((n for w, n in named.items() if w in text), None)


def conductor_diameter_m(cell: str) -> float | None:
    """Estimate a bare stranded conductor's diameter from its size in AWG, kcmil or mm²."""
    text = re.sub(r"(?<=\d),(?=\d)", ".", fold(cell)).replace("_", " ")
    metal = r"awg|acsr|aaac|aac|caa|ca\b|cu\b|al\b"
    gauge = re.search(rf"(?<![\d./])([1-4]/0)|(?:#|^)([123468])(?:$| ?(?:{metal}))", text)
    sizes = [float(n) for n in re.findall(r"\d+(?:\.\d+)?", text) if float(n) // 1 in _KCMIL]
    if found := re.search(r"(\d+(?:\.\d+)?) ?(?:mm2|sq ?mm)", text):
        area_mm2 = float(found[1])
    elif found := re.search(r"(\d+(?:\.\d+)?) ?(?:kcmil|mcm|kcm)", text):
        area_mm2 = float(found[1]) * _MM2_PER_KCMIL
    elif gauge:
        solid_mm = 0.127 * 92 ** ((36 - _AWG[gauge[1] or gauge[2]]) / 39)  # the definition of AWG
        area_mm2 = math.pi / 4 * solid_mm**2
    elif sizes:
        area_mm2 = sizes[0] * _MM2_PER_KCMIL
    else:
        return None
    gain = _STEEL_CORE_GAIN if re.search("acsr|caa", text) else 1.0
    diameter_m = gain * math.sqrt(4 * area_mm2 / math.pi / _STRAND_FILL) / 1000
    return diameter_m if 5 <= area_mm2 <= 1200 else None


def rating_kva(cell: str, bare_kva: float = 1.0) -> float | None:
    """Read a rating with its unit, or a bank's: `0.5 MVA`, `3x25`, `2x25+50 kVA`.

    A number with no unit counts `bare_kva` each.
    """
    text = re.sub(r"\s", "", cell.lower())
    unit = re.search(r"[km]va$|$", text)
    scale = {"kva": 1.0, "mva": 1000.0}.get(unit[0] if unit else "", bare_kva)
    # In kVA, three figures after the mark could be thousands.
    size = r"\d{1,6}(?:[.,]\d{1,4})?" if scale > 1 else r"\d{1,6}(?:[.,]\d\d?)?"
    total = 0.0
    for term in text.split("+"):
        term = term.removesuffix("mva" if scale > 1 else "kva")
        if found := re.fullmatch(rf"(?:(?P<n>[1-3])[x×*])?(?P<size>{size})", term) or re.fullmatch(
            rf"(?P<size>{size})[x×*](?P<n>[1-3])", term
        ):
            total += int(found["n"] or 1) * float(found["size"].replace(",", "."))
        else:
            return None
    return total * scale


def sector(cell: str) -> str | None:
    """Read a customer's sector."""
    text = words(cell)
    for name, pattern in (
        ("residential", r"^r$|res|resid\w*|domest\w*|house\w*"),
        ("commercial", r"^c$|com|comm|comm?erc\w*|business"),
        ("industrial", r"^i$|ind|indus\w*"),
    ):
        if has(pattern, text) and not has("non|no|nao", text):
            return name
    return None


def is_protective(cell: str) -> bool | None:
    """Tell a device that opens on a fault from one that is worked by hand."""
    text = words(cell)
    if re.search(
        r"fus[ei]|cut ?out|reclos|breaker|sectionali|protect|religad|reconect|restaurador"
        r"|disjunt|disyunt|interruptor|seccionaliz|cortacirc",
        text,
    ):
        return True
    manual = r"switch|disconnect|isolator|load ?break|faca|cuchilla|seccionador|regula"
    return False if re.search(manual, text) else None


def device_kind(cell: str) -> str | None:
    """Read what a switching device is; "other" is one that is worked by hand."""
    text = words(cell)
    for kind, pattern in (
        ("recloser", "reclos|religad|reconect|restaurador"),
        ("fuse", "fus[ei]|cut ?out|cortacirc"),
        ("sectionalizer", "sectionali|seccionaliz"),
        ("breaker", r"breaker|disjunt|disyunt|\bcb\b"),
    ):
        if re.search(pattern, text):
            return kind
    return "other" if is_protective(cell) is False else None


def terrain(cell: str) -> str | None:
    """Read the kind of ground that the wind crosses."""
    text = words(cell)
    for name, pattern in (
        ("wooded", r"wood\w*|forest\w*|bosque|floresta"),
        ("suburban", r"(?:sub)?urban[oa]?|town|built up"),
        ("open", r"open|farm\w*|grass\w*|abierto|aberto"),
    ):
        if has(pattern, text):
            return name
    return None
