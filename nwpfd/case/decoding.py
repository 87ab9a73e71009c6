"""Bytes to text, in whichever encoding an editor or a spreadsheet chose."""

import codecs

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPACES = "\u00a0\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u202f\u205f\u3000"
INVISIBLE = dict.fromkeys(_SPACES, " ") | dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060\u00ad\x00\x0c\x1a", "")


def decode(content: bytes) -> str:
    """The text, with plain spaces and line ends. What is not Unicode is read as Windows-1252."""
    text = _decoded(content).replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return visible(text)


def visible(text: str) -> str:
    for character, replacement in INVISIBLE.items():  # much faster than str.translate on a large file
        text = text.replace(character, replacement)
    return text


def _decoded(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding, errors="replace")
    start = content[:200]
    if start.count(0) > len(start) // 4:
        return content.decode("utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le", "replace")
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")
