"""Tell a text's encoding: from a shapefile's `.cpg`, or from the text itself."""

import codecs
import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from string import ascii_letters

_WESTERN = ("áéíóúüñ", "áéíóúãõçâêôà", "àâçéèêëîïôùûœ", "äöüß", "àèéìòù", "åäöæøé", "áéíóúýþðæö")
_CYRILLIC = ("а-яёіїєґў",)
# Each code page's name and the letters of its languages. The earlier page wins a tie.
_PAGES = {
    "cp1252": ("Windows-1252", _WESTERN),
    "mac_roman": ("Mac Roman", _WESTERN),
    "cp850": ("DOS 850", _WESTERN),
    "cp1250": ("Windows-1250", ("ąćęłńóśźż", "áčďéěíňóřšťúůýžľôä", "áéíóöőúüű", "ăâîşţ", "čćđšž")),
    "cp1254": ("Windows-1254", ("çğıİöşü",)),
    "cp1257": ("Windows-1257", ("ąčęėįšųūž", "āčēģīķļņšūž")),
    "cp1255": ("Windows-1255", ("א-ת",)),
    "cp1251": ("Windows-1251", _CYRILLIC),
    "cp866": ("DOS 866", _CYRILLIC),
    "cp1253": ("Windows-1253", ("ά-ώ",)),
    "cp1256": ("Windows-1256", ("ء-يپچژگک",)),
    "cp949": ("Korean 949", ("가-힣",)),
    "gbk": ("Chinese GBK", ("一-鿿",)),
    "cp932": ("Shift JIS", ("ぁ-ー一-鿿",)),
    "big5": ("Chinese Big5", ("一-鿿",)),
    "cp874": ("Thai 874", ("ก-์",)),
    "koi8_r": ("KOI8-R", _CYRILLIC),
}
_SIGNS = "°ºª€£’“”–№½¼¾±²\xa0"
# In a word: the wrong case, a sign, the wrong form of a letter, only accents, or two scripts.
_OUT_OF_PLACE = re.compile(
    r"(?<=[a-zß-ÿа-яά-ώ])[À-ÞА-ЯΑ-Ω]|(?<=[a-zA-Z])[“”–€£](?=[a-zA-Z])"
    r"|(?<=[A-Z]{2})[à-ÿ](?=[A-Z])|[ךםןףץ](?=[א-ת])|(?<=[א-ת]{2})[כמנצ]\b"
    r"|\b[À-ſ]{2,}\b"
    r"|(?<=[a-z])[Ͱ-῿ぁ-힣]|[Ͱ-῿ぁ-힣](?=[a-z])"
)
_WORD_END = re.compile(rb"[\x80-\xff][\x40-\xff]{0,80}")
_HIGH_BYTE = re.compile(rb"[\x80-\xff]")
_SAMPLED_WORDS = 400
_WINDOWS_NUMBERS = {
    "65001": "utf-8",
    "10000": "mac_roman",
    "20866": "koi8_r",
    "21866": "koi8_u",
    "20127": "ascii",
    "20932": "euc_jp",
    "51932": "euc_jp",
    "51949": "euc_kr",
    "54936": "gb18030",
}


def legacy_text(data: bytes) -> tuple[str, str]:
    """Decode text that is not valid UTF-8, and name the encoding that was taken."""
    text = data.decode("utf-8", "surrogateescape")
    stray, head = re.compile("[\udc80-\udcff]"), text[: 2**20]
    strays = len(stray.findall(head))
    # Two-byte code pages form valid UTF-8 by chance, but seldom these letters or so many.
    latin, others = (len(re.findall(p, head)) for p in ("[\xa0-\u024f]", "[\u0250-\ud7ff]"))
    if strays < latin or 4 * strays < others:
        mended = stray.sub(lambda c: bytes([ord(c[0]) - 0xDC00]).decode("cp1252", "replace"), text)
        return mended, "UTF-8 with some Windows-1252 pasted in"
    page = guess_code_page(data)
    return data.decode(page, "replace"), page_name(page)


def page_name(page: str) -> str:
    """Return what people call a code page."""
    return _PAGES[page][0] if page in _PAGES else page.upper()


def guess_code_page(data: bytes) -> str:
    """Return the likeliest code page of bytes that are not UTF-8.

    Tables are mostly digits, so charset-normalizer sees only the words that are not ASCII. A few
    names leave it with ties, which go to the page whose letters fit one language.
    """
    first = _HIGH_BYTE.search(data)
    start = max(0, first.start() - 20) if first else 0
    return _likeliest_page(data[start : start + 2**21])


def _words(data: bytes) -> Iterator[bytes]:
    """Yield the words that are not ASCII. Their first letters are sought last, which is faster."""
    end = 0
    for found in _WORD_END.finditer(data):
        before, end = data[max(end, found.start() - 20) : found.start()], found.end()
        yield before[len(before.rstrip(ascii_letters.encode())) :] + found[0]


@lru_cache(maxsize=4)  # each format's reader looks at a layer in turn
def _likeliest_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    sample = b" ".join(islice(dict.fromkeys(_words(data)), _SAMPLED_WORDS))
    merit = {}
    for page in _PAGES:
        try:
            text = sample.decode(page)
        except UnicodeDecodeError:
            continue
        match = from_bytes(sample, cp_isolation=[page], threshold=1.0, enable_fallback=False).best()
        judged = -1.0 if match is None else match.coherence / 4 - match.chaos / 2
        # Words picked for their accents are no fair sample of a language in Latin letters.
        latin = _PAGES[page][1][0] < "Ͱ"
        merit[page] = round(_fit(text, page) + (min(judged, 0) / 10 if latin else judged), 2)
    return max(merit, key=lambda page: merit[page] + 0.05 * (page == "cp1252"), default="cp1252")


def _fit(text: str, page: str) -> float:
    """Return the share of the characters beyond ASCII that one of the page's languages uses."""
    beyond = "".join(re.findall(r"[^\x00-\x7f]", text))
    # A script of thousands of signs has no case, and is slow to compile as if it had.
    case = re.IGNORECASE if _PAGES[page][1][0] < "ぁ" else re.NOFLAG
    used = max(len(re.findall(f"[{letters}{_SIGNS}]", beyond, case)) for letters in _PAGES[page][1])
    # The older, smaller sets hold the characters in daily use.
    if daily := {"cp949": "euc_kr", "gbk": "gb2312"}.get(page):
        used -= sum(len(letter.encode(daily, "ignore")) != 2 for letter in beyond)
    return (used - len(_OUT_OF_PLACE.findall(text))) / max(len(beyond), 1)


def named_encoding(text: str) -> str | None:
    """Read a `.cpg` file: `UTF-8`, `65001`, `ANSI 1251`, `OEM 866`, `88591`, `SJIS` and so on."""
    name = re.sub(r"^(?:ansi|oem|windows|win|cp|ibm|dos)[-_ ]*(?=\d)", "", text.strip().lower())
    if iso := re.fullmatch(r"(?:iso)?[-_ ]*8859[-_ ]*(\d\d?)", name):
        name = f"iso8859_{iso[1]}"
    elif name.isdigit():
        number = int(name[:9])
        name = _WINDOWS_NUMBERS.get(name, f"cp{number}")
        name = f"iso8859_{number - 28590}" if 28590 < number <= 28605 else name
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        return None
    return codecs.lookup(name).name
