"""Which legacy code page some bytes are in, judged by the words that are not ASCII."""

import math
import re
from typing import NamedTuple

_SINGLE_BYTE = ("cp1250", "cp1251", "cp1252", "cp1253")
_SAMPLE_BYTES = 2**20
# Read as cp1252, other scripts give long runs of accents, or symbols inside words.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{4}|[À-ÿ][¡-©«-¯±-¹¼-¿]|[£¥¯³¹¿][A-Za-zÀ-ÿ]|[ŸŒ\ufffd]")
_ALPHABETS = ("cp1251", "cp1253")
_LETTERS_IN_ALPHABET = 33
_GREEK_ACCENT = re.compile(r"[\u0386-\u038f\u03ac-\u03af\u03cc-\u03ce]")
_LEAST_EVERYDAY_SHARE = 0.5
_RARE_CHANCE = 1e-5  # of any one character that is not an everyday one
_DECISIVE_ODDS = 20


class _Everyday(NamedTuple):
    """The block in which an East Asian standard keeps its frequent characters."""

    code: re.Pattern[bytes]
    size: int


_EAST_ASIAN = {
    "gb18030": _Everyday(re.compile(rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]"), 3755),
    "cp949": _Everyday(re.compile(rb"[\xa1\xa3\xb0-\xc8][\xa1-\xfe]"), 2350),
    "big5": _Everyday(re.compile(rb"[\xa1\xa4-\xc5].|\xc6[\x40-\x7e]"), 5401),
    "cp932": _Everyday(re.compile(rb"[\x81-\x83\x88-\x98]."), 2965),
}


def likely_code_pages(data: bytes) -> tuple[str, ...]:
    """The likeliest first. There are several only if the bytes cannot tell them apart."""
    words = re.findall(rb"[^\x00-\x2f;]+", data[:_SAMPLE_BYTES])
    sample = b" ".join([word for word in dict.fromkeys(words) if not word.isascii()][:500])
    if not _NOT_WESTERN.search(sample.decode("cp1252", "replace")):
        return ("cp1252",)
    fits = {page: fit for page in _EAST_ASIAN if (fit := _east_asian_fit(sample, page))}
    fits |= {page: fit for page in _ALPHABETS if (fit := _alphabet_fit(sample, page))}
    if fits:
        least = max(fits.values()) - math.log(_DECISIVE_ODDS)
        return tuple(sorted((p for p in fits if fits[p] > least), key=lambda page: -fits[page]))
    from charset_normalizer import from_bytes

    pages = [*_SINGLE_BYTE, *(page for page in _EAST_ASIAN if _has_wide_words(sample, page))]
    best = from_bytes(sample, cp_isolation=pages).best()
    return (best.encoding if best else "cp1252",)


def _alphabet_fit(sample: bytes, code_page: str) -> float | None:
    """The log-likelihood, or None unless the sample is well-formed Cyrillic or Greek words."""
    text = sample.decode(code_page, "replace")
    words = {word for word in re.findall(r"[^\x00-@\[-`{-\x7f]+", text) if not word.isascii()}
    for word in words:
        if not word.isalpha() or any(map(str.isascii, word)):
            return None
        if word.isupper():
            continue
        lacks_accent = code_page == "cp1253" and not _GREEK_ACCENT.search(word)
        if lacks_accent or not (word.istitle() or word.islower()):
            return None
    return -sum(map(len, words)) * math.log(_LETTERS_IN_ALPHABET)


def _east_asian_fit(sample: bytes, code_page: str) -> float | None:
    """The log-likelihood, or None if the sample is not ordinary text in this code page."""
    everyday = _EAST_ASIAN[code_page]
    try:
        codes = [c.encode(code_page) for c in set(sample.decode(code_page)) if not c.isascii()]
    except UnicodeError:
        return None
    usual = sum(bool(everyday.code.fullmatch(code)) for code in codes)
    if usual < _LEAST_EVERYDAY_SHARE * len(codes) or not _has_wide_words(sample, code_page):
        return None
    return (len(codes) - usual) * math.log(_RARE_CHANCE) - usual * math.log(everyday.size)


def _has_wide_words(sample: bytes, code_page: str) -> bool:
    """A Latin word with one accent also decodes, but to a lone ideograph among its letters."""
    text = sample.decode(code_page, "ignore")
    return re.search(r"[^\x00-\x7f]{2}|(?<![A-Za-z])[^\x00-\x7f](?![A-Za-z])", text) is not None
