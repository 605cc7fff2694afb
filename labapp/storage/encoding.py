"""Which encoding a text file has. Unicode shows itself, but a code page can only be guessed."""

import codecs
import re
from dataclasses import dataclass

WESTERN = "cp1252"
# The code pages of Windows for other scripts. Of equally likely ones, the earliest is taken.
OTHER_SCRIPTS = ("cp1251", "cp1253", "cp932", "gb18030", "cp949", "cp950")
# Latin text has an accent here and there. Another script has whole words of bytes past ASCII.
FOREIGN_WORD = re.compile(rb"[\x80-\xff]{4}|(?:[\x81-\x9f][\x40-\xff]){2}")
JUDGED_WORDS = 2000  # more would only take longer
UTF16_ZEROS = 0.8  # of every other byte, where the text is mostly digits and Latin letters
STRAY_BYTES = "labapp-stray-bytes"  # the name of the error handler below


@dataclass(frozen=True)
class Encoding:
    name: str
    guessed: bool = False

    @property
    def errors(self) -> str:
        return STRAY_BYTES if self.name == "utf-8-sig" else "replace"


def encoding_of(content: bytes) -> Encoding:
    """`content` may be only the beginning of a file."""
    if wide := _wide_unicode(content):
        return Encoding(wide)
    as_utf8 = codecs.getincrementaldecoder("utf-8")("replace").decode(content + b"\n")
    stray = as_utf8.count("\N{REPLACEMENT CHARACTER}")
    sound = len(as_utf8) - len(as_utf8.encode("ascii", "ignore")) - stray
    if sound >= stray or content.startswith(codecs.BOM_UTF8):
        return Encoding("utf-8-sig", guessed=stray > 0)
    return Encoding(_code_page(content), guessed=True)


def _wide_unicode(content: bytes) -> str | None:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    start = content[:400]
    for half, name in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if half.count(0) > UTF16_ZEROS * len(half):
            return name
    return None


def _code_page(content: bytes) -> str:
    if not FOREIGN_WORD.search(content):
        return WESTERN
    from charset_normalizer import from_bytes  # late, since few files need it

    # Columns of digits would drown the few words that tell.
    words = [word for word in re.split(rb"[\s,;\d]+", content) if not word.isascii()]
    matches = from_bytes(b" ".join(words[:JUDGED_WORDS]), cp_isolation=list(OTHER_SCRIPTS))
    ranked = [
        (match.chaos, -match.coherence, OTHER_SCRIPTS.index(name))
        for match in matches
        for name in match.could_be_from_charset
        if name in OTHER_SCRIPTS
    ]
    return OTHER_SCRIPTS[min(ranked)[-1]] if ranked else WESTERN


def _as_western(error: UnicodeError) -> tuple[str, int]:
    """For UTF-8 into which an old editor has put a letter of its own."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode(WESTERN, "replace"), error.end


codecs.register_error(STRAY_BYTES, _as_western)
