"""Reading files within limits and in any usual encoding, and writing them whole or not at all."""

from __future__ import annotations

import codecs
import contextlib
import os
import stat
from collections.abc import Iterator

from armtd_safety._errors import InputError
from armtd_safety._io import limits

FilePath = str | os.PathLike[str]

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
UNREADABLE = "\ufffd"


def name_of(path: FilePath) -> str:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"give the path of a file, not a {type(path).__name__}")
    return os.fspath(path)


def suffix_of(path: FilePath) -> str:
    return os.path.splitext(name_of(path))[1].lower()


@contextlib.contextmanager
def blaming(where: str) -> Iterator[None]:
    """Put `where` before the message of an error that does not know its source."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def read_bytes(path: FilePath, limit: int = limits.BINARY_BYTES) -> bytes:
    name = name_of(path)
    try:
        with open(name, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            # A pipe has no size, so the read is bounded too.
            data = b"" if size > limit else file.read(size + 1 if size else limit + 1)
            if size and len(data) > size:
                raise InputError(f"{name}: the file is still being written; wait until it is complete")
    except FileNotFoundError:
        raise InputError(f"{name}: no such file; check the path") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{name}: cannot be read ({getattr(error, 'strerror', error)}); give a file") from None
    if max(size, len(data)) > limit:
        raise InputError(f"{name}: the file is larger than the limit of {limit >> 20} MiB; crop or simplify it")
    return data


def decode(data: bytes, source: str, *, guess: bool = True) -> str:
    """Text with \\n for line ends, from UTF-8, -16 or -32.

    Anything else is taken for Windows-1252 or, without `guess`, becomes UNREADABLE. That does no harm in a comment,
    and `check_readable` keeps it out of names.
    """
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and data[:2].count(0) == 1:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8-sig" or error.reason == "unexpected end of data":
            raise InputError(f"{source}: byte {error.start} is not valid text; is the file cut short?") from None
        text = data.decode("cp1252" if guess else encoding, errors="replace")
    if "\0" in text:
        raise InputError(f"{source}: this is not a text file; check the path, or save it as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def check_readable(text: str, where: str) -> None:
    """A name read in a guessed code page would no longer match the same name in a profile or a message."""
    if UNREADABLE in text:
        raise InputError(f"{where}: {text.strip()[:60]!r} is in an unknown code page; save the file as UTF-8")


def refuse_code_fence(text: str, source: str) -> None:
    if text.lstrip().startswith("```"):
        raise InputError(f"{source}: it begins with a code fence; remove the ``` lines that came with it")


def read_text(path: FilePath, limit: int = limits.TEXT_BYTES, *, guess: bool = True) -> str:
    return decode(read_bytes(path, limit), name_of(path), guess=guess)


def write_atomically(path: FilePath, text: str) -> None:
    """Whoever reads `path` sees the old file or the whole new one. A link is followed and permissions are kept."""
    name = name_of(path)
    target = os.path.realpath(name)
    draft = os.path.join(os.path.dirname(target), f".armtd-{os.urandom(6).hex()}.tmp")
    try:
        old = os.stat(name) if os.path.exists(name) else None
        if old and not stat.S_ISREG(old.st_mode):
            # Renaming onto a pipe or a device would destroy it.
            with open(name, "w", encoding="utf-8", newline="") as stream:
                stream.write(text)
            return
        with open(draft, "x", encoding="utf-8", newline="") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        if old:
            os.chmod(draft, stat.S_IMODE(old.st_mode))
        os.replace(draft, target)
    except OSError as error:
        raise InputError(f"{name}: cannot be written ({error.strerror}); give a file in a writable folder") from None
    finally:
        with contextlib.suppress(OSError):
            os.unlink(draft)
