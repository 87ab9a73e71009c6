"""Split a formula into numbers, names and operators, however it was typed or pasted."""

import re
import unicodedata
from collections.abc import Iterator
from typing import Literal, NamedTuple

from nwpfd.errors import InputError

MAX_LENGTH = 100_000
MAX_DERIVATIVES = 8
TOO_MANY_DERIVATIVES = f"a term may carry up to {MAX_DERIVATIVES} derivatives; write the equation as a system"

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺"
_FRACTIONS = "½⅓⅔¼¾⅕⅙⅛"
_QUOTES = "'\"‘’‚“”„«»`"
_LOOKALIKES = str.maketrans(
    dict.fromkeys("−–—‐‑‒﹣－", "-")
    | dict.fromkeys("·⋅∙•×∗＊", "*")
    | dict.fromkeys("÷∕⁄", "/")
    | dict.fromkeys("\u200b\u200c\u200d\u2060\u2061\ufeff\u00ad")
    | {"ˆ": "^", "≤": "<=", "⩽": "<=", "≥": ">=", "⩾": ">=", "≠": "!=", "（": "(", "）": ")", "＋": "+", "，": ","}
    | dict(zip("０１２３４５６７８９．", "0123456789.", strict=True))
)
_SYNONYMS = {"**": "^", ".^": "^", ".*": "*", "./": "/", "~=": "!=", "&&": "and", "&": "and", "||": "or", "|": "or"}
_SYNONYMS |= {"~": "not", "AND": "and", "OR": "or", "NOT": "not"}
_NOT_IN_NAMES = _SUPERSCRIPTS + _FRACTIONS + "π"
NAME = rf"[^\W\d{_NOT_IN_NAMES}][^\W{_NOT_IN_NAMES}]*"
_TOKEN = re.compile(
    rf"""\s*(?:
      (?P<number>(?:[0-9]+(?:_[0-9]{{3}})*(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?)
    | (?P<library>(?:np|numpy|math|sp|sympy|scipy\.special|special)\.{NAME})
    | (?P<name>{NAME})
    | (?P<power>[{_SUPERSCRIPTS}]+)
    | (?P<operator>\*\*|\.[*/^]|[<>=!~]=|&&|\|\||∇²|∇\^2|[-+*/^<>=()\[\],&|~√π{_FRACTIONS}])
    | (?P<other>\S))""",
    re.VERBOSE,
)
_RAISED_POINT = re.compile(rf"(?<![\w.^])(?<![\^eE][-−+])(\d+)[·⋅∙](?!10 *(?:\^|\*\*|[{_SUPERSCRIPTS}]))(\d+)(?![\d.])")
_MENDS = {
    "%": "write a remainder as mod(a, b), and a percentage as a fraction",
    ":": "write a time as a sum, such as 1*hour + 30*minute",
    "∂": "write a derivative as u_x, u_xx or u_t",
    "'": "write a derivative as u_x, u_xx or u_t",
    "°": "write the number alone, and an angle in radians (30*pi/180); labels go under units",
    "{": "use round brackets, and write derivatives as u_xx and indices as u[j,n+1]",
    "}": "use round brackets",
    "\\": "write the formula as plain text, such as sin(pi*x)/2",
    "$": "write the formula as plain text, such as sin(pi*x)/2",
    "?": "write a choice as where(test, a, b)",
    ";": "give one formula",
    "!": "write `not` or `!=`; there is no factorial",
    "#": "put a space before a comment's #",
    "∞": "give a finite number",
}


class FormulaError(InputError):
    """A formula that cannot be read. The caller knows where it was written."""


class Token(NamedTuple):
    kind: Literal["number", "name", "library", "operator", "end"]
    text: str


def plain(text: str) -> str:
    """The text with typographic signs replaced, and without the quotes around it."""
    text = unicodedata.normalize("NFC", text).translate(_LOOKALIKES).strip()
    # Mathematical italics, as pasted from a PDF, are ordinary letters.
    text = re.sub("[\U0001d400-\U0001d7ffℎ]", lambda match: unicodedata.normalize("NFKC", match[0]), text)
    return unquoted(text)


def unquoted(text: str) -> str:
    return text[1:-1].strip() if len(text) > 1 and text[0] in _QUOTES and text[-1] in _QUOTES else text


def tokenize(text: str) -> list[Token]:
    if len(text) > MAX_LENGTH:
        raise FormulaError(f"the formula is longer than {MAX_LENGTH:,} characters; put tabulated values under data")
    if raised := _RAISED_POINT.search(text):
        raise FormulaError(
            f"write {raised[1]}.{raised[2]} for a decimal point, or {raised[1]}*{raised[2]} for a product"
        )
    return [*_tokens(plain(text).removesuffix(";").rstrip()), Token("end", "")]


def _tokens(text: str) -> Iterator[Token]:
    for match in _TOKEN.finditer(text):
        kind = match.lastgroup or ""
        word = _SYNONYMS.get(match[kind], match[kind])
        if kind == "number":
            yield Token("number", word)
        elif kind == "library":
            yield Token("library", word.rpartition(".")[2])
        elif kind == "name" and word not in ("and", "or", "not"):
            if re.fullmatch("[txyzn]+", letters := word.rpartition("_")[2]) and len(letters) > MAX_DERIVATIVES:
                raise FormulaError(TOO_MANY_DERIVATIVES)
            yield Token("name", word)
        elif kind == "power":
            yield from _tokens(f"^({unicodedata.normalize('NFKC', word).translate(_LOOKALIKES)})")
        elif kind == "other":
            shown = word if word.isprintable() else f"the character U+{ord(word):04X}"
            mend = _MENDS.get(word, "a formula holds only finite numbers, names, operators and functions")
            raise FormulaError(f"{shown} is out of place here; {mend}")
        elif word in _FRACTIONS:
            yield from _tokens(f"({unicodedata.normalize('NFKC', word).translate(_LOOKALIKES)})")
        else:
            yield Token("operator", "∇²" if word.startswith("∇") else word)
