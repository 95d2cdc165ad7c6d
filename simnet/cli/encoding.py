"""Output where the encoding is not UTF-8, as in a pipe on Windows."""

import codecs
import io
import sys
import unicodedata

_SIGNS = {
    **{
        "≤": "<=",
        "≥": ">=",
        "≠": "!=",
        "≈": "~",
        "±": "+-",
        "−": "-",
        "–": "-",
        "—": "-",
        "×": "x",
        "·": "*",
    },
    **{"→": "->", "∞": "inf", "√": "sqrt", "∑": "sum", "’": "'", "‘": "'", "“": '"', "”": '"', "§": "Sec. "},
}
_SPELL_OUT = "simnet-spell-out"


def tolerate_any_encoding() -> None:
    """From now on, a sign that the terminal's or the pipe's encoding lacks is spelt out."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_SPELL_OUT)


def printable(text: str) -> str:
    """As it will appear, so that columns can be measured."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, _SPELL_OUT).decode(encoding)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


def _in_ascii(sign: str) -> str:
    words = unicodedata.name(sign, "").split()
    if words[:1] == ["GREEK"] and words[2:3] == ["LETTER"]:
        name = words[3].replace("LAMDA", "LAMBDA")
        return name.lower() if sign.islower() else name.title()
    plain = _SIGNS.get(sign) or unicodedata.normalize("NFKD", sign).encode("ascii", "ignore").decode()
    return plain or sign.encode("ascii", "backslashreplace").decode()


codecs.register_error(_SPELL_OUT, _spell_out)
