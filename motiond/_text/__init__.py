"""The one place where a user's file becomes text, and where one is replaced."""

import codecs
import os
import re
import tempfile
from pathlib import Path
from typing import BinaryIO

from motiond._names import suggest
from motiond.errors import FileError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
# No word of Western Europe has four accented letters in a row. In a comment, they do no harm.
_COMMENT_OR_FOREIGN = re.compile(rb"(?s)<!--.*?(?:-->|\Z)|#[^\r\n]*|([\x80-\x9f\xa1-\xff]{4})")


def read_text(path: Path, megabytes: int = 1) -> str:
    """Return a file's text with `\\n` line ends, however it was saved."""
    return decode(read_bytes(path, megabytes), path)


def read_bytes(path: Path, megabytes: int) -> bytes:
    """Return a file, unless it is larger than this."""
    try:
        with open_file(path) as file:
            data = file.read((megabytes << 20) + 1)
    except OSError as error:
        raise FileError(path, None, f"cannot be read: {error.strerror}") from None
    if len(data) > megabytes << 20:
        raise FileError(path, None, f"larger than {megabytes} MB; is it the right file?")
    return data


def open_file(path: Path) -> BinaryIO:
    """Open a file for reading. A named pipe that has no writer is empty, and not waited for."""
    try:
        file = open(path, "rb", opener=lambda name, flags: os.open(name, flags | os.O_NONBLOCK))  # noqa: SIM115
    except FileNotFoundError:
        raise missing_file(path) from None
    except OSError as error:
        raise FileError(path, None, f"cannot be read: {error.strerror}") from None
    os.set_blocking(file.fileno(), True)
    return file


def from_home(path: str | os.PathLike[str]) -> Path:
    """Return a path with its `~` filled in. That of a user who is not known stays as it is."""
    return Path(os.path.expanduser(path))


def decode(data: bytes, path: Path) -> str:
    """Return the text of a file's bytes.

    A byte-order mark decides the encoding. Without one it is UTF-16 if it looks so, else UTF-8
    if it can be, else what an XML declaration says, else Windows-1252. What is plainly damaged
    UTF-8, or another code page, is refused: its names would be wrong.
    """
    encoding = _encoding_of(data, path)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise FileError(path, line, f"not readable as {encoding}; save it as UTF-8") from None
    except (LookupError, UnicodeError):
        raise FileError(path, 1, f"unknown encoding {encoding!r}; save it as UTF-8") from None
    return text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")


def replace_file(path: Path, text: str) -> None:
    """Write a file in one step, so that a crash leaves either the old one or the new."""
    try:
        (target := path.resolve()).parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".") as folder:
            with (new := Path(folder, target.name)).open("w", encoding="utf-8") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
            new.replace(target)
    except OSError as error:
        raise FileError(path, None, f"cannot be written: {error.strerror}; name another") from None


def missing_file(path: Path) -> FileError:
    """Return the error for a file that is not there."""
    return FileError(path, None, f"no such file{_similar_file(path)}")


def _encoding_of(data: bytes, path: Path) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if data[:2].count(0) == 1:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    text = data.decode("utf-8", "replace")
    if not (lost := text.count("\ufffd") - data.count("\ufffd".encode())):
        return "utf-8"
    if (declared := _DECLARED.match(data)) and not declared[1].lower().startswith(b"utf"):
        return declared[1].decode()
    if len(text) - len(text.encode("ascii", "ignore")) >= 2 * lost:
        return "utf-8"
    for match in (each for each in _COMMENT_OR_FOREIGN.finditer(data) if each[1]):
        line = data.count(b"\n", 0, match.start()) + 1
        raise FileError(path, line, "its code page cannot be told; save it as UTF-8")
    return "cp1252"


def _similar_file(path: Path) -> str:
    try:
        names = sorted(file.name for file in path.parent.iterdir() if file.suffix == path.suffix)
    except OSError:
        return ""
    return f"; {suggest(path.name, names)}" if names and path.suffix else ""
