"""Open users' files: existence, size limits, compression and decoding."""

import codecs
import gzip
import mmap
import zipfile
import zlib
from os import PathLike
from pathlib import Path
from typing import Any

from gridrisk.common.errors import InputError, suggestion
from gridrisk.files.encodings import legacy_text
from gridrisk.files.record import note_read

GB = 10**9
MAX_FILE_BYTES = 20 * GB
MAX_TEXT_BYTES = 2 * GB  # text is held in memory whole
MAX_ZIP_MEMBERS = 50_000
# Sparse .dbf files shrink about 100 times; only padding comes near deflate's limit of 1,032.
MAX_EXPANSION = 500
_EXPANSION_FREE_BYTES = 100 * 10**6

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_confined: list[Path] = []


class Doubt(str):
    """A note that puts the answer in doubt, so that it is shown as a warning."""

    __slots__ = ()


def confine(*folders: Path) -> None:
    """Let this process open users' files only inside these folders; with none, anywhere."""
    _confined[:] = [folder.resolve() for folder in folders]


def check_within(path: str | PathLike[str]) -> None:
    """Refuse a path outside the folders given to `confine`, whether or not it exists."""
    if _confined and not any(map(Path(path).expanduser().resolve().is_relative_to, _confined)):
        raise InputError(
            f"{Path(path).name!r} is not among the files that were dropped. Drop it with them, "
            "or start the app with the network's name: gridrisk app NETWORK."
        )


def existing(path: str | PathLike[str]) -> Path:
    """Return the path of a file or folder that exists and is within the size limit."""
    check_within(path)
    found = Path(path).expanduser()
    try:
        if not str(path).strip() or not found.exists():
            beside = [p.name for p in found.parent.iterdir()] if found.parent.is_dir() else []
            hint = _shell_hint(str(path)) or suggestion(found.name, beside)
            shown = repr(str(path)).replace("\\\\", "\\")  # backslashes as they were typed
            raise InputError(f"{shown} does not exist.{hint}")
        if found.is_file():
            _check_size(found, found.stat().st_size, MAX_FILE_BYTES)
            note_read(found)
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror or error}.") from error
    return found


def _shell_hint(path: str) -> str:
    """Explain a name that one of Windows' shells has passed on in a way that was not meant."""
    if '"' in path:
        return " If a backslash comes just before its closing quote, leave that backslash out."
    if path.startswith("'"):
        return " Put a name with spaces in double quotes."
    return " Wildcards are not expanded: name one file, or its folder." if "*" in path else ""


def _check_size(path: object, size: int, limit: int, verb: str = "holds") -> None:
    if size > limit:
        raise InputError(
            f"{path} {verb} more than the limit of {limit / 1e6:,.0f} MB. "
            "Export only the area and columns that you need, as a GeoPackage."
        )


def _expansion_limit(packed_bytes: int, most: int) -> int:
    return min(most, max(_EXPANSION_FREE_BYTES, MAX_EXPANSION * packed_bytes))


def read_bytes(path: str | PathLike[str]) -> bytes:
    """Return a file's contents, unpacked if it is gzipped."""
    file = existing(path)
    if file.is_dir():
        raise InputError(f"{path} is a folder. Name a file in it.")
    size = file.stat().st_size
    _check_size(path, size, MAX_TEXT_BYTES)
    try:
        with file.open("rb") as stream:
            if stream.peek(2)[:2] != b"\x1f\x8b":
                return stream.read(MAX_TEXT_BYTES)
            limit, parts, total = _expansion_limit(size, MAX_TEXT_BYTES), [], 0
            with gzip.open(stream) as unpacked:
                while part := unpacked.read(2**24):
                    parts.append(part)
                    total += len(part)
                    _check_size(path, total, limit, "expands to")
            return b"".join(parts)
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise InputError(f"{path} is cut short or damaged. Copy or download it again.") from error
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror or error}.") from error


def decode(data: bytes, file: object, notes: list[str] | None = None) -> str:
    """Decode text in any common encoding; every line then ends in a plain newline."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    head = data[:400]
    if encoding == "utf-8" and head.count(0) > len(head) // 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if not encoding.startswith("utf-8"):
            raise InputError(f"{file} is damaged, or is not a text file.") from error
        text, name = legacy_text(data.removeprefix(codecs.BOM_UTF8))
        if notes is not None:
            notes.append(f"{file} is not valid UTF-8, so it was read as {name}.")
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(f"{file} is not a text file.")
    if not text.strip():
        raise InputError(f"{file} is empty.")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def open_netcdf(path: Path, contents: bytes | None = None) -> Any:
    """Return a netCDF dataset, from `contents` if the file has been unpacked."""
    import netCDF4

    if contents is not None:
        return netCDF4.Dataset("unpacked.nc", memory=contents)
    try:
        return netCDF4.Dataset(path)
    except OSError:
        if str(path).isascii() or not path.stat().st_size:
            raise
    with path.open("rb") as file:  # on Windows the library finds no name beyond ASCII
        mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    return netCDF4.Dataset("mapped.nc", memory=mapped)


def open_zip(path: Path, label: object) -> zipfile.ZipFile:
    """Open an archive (an Excel workbook is one), refusing one that expands past the limits."""
    try:
        archive = zipfile.ZipFile(path)
    except (zipfile.BadZipFile, OSError, NotImplementedError) as error:
        raise InputError(
            f"{label} is cut short, damaged or locked with a password. Save or copy it again."
        ) from error
    try:
        members = archive.infolist()
        if len(members) > MAX_ZIP_MEMBERS:
            raise InputError(
                f"{label} holds {len(members):,} files, over the limit of {MAX_ZIP_MEMBERS:,}."
            )
        # zipfile stops at each member's declared size, so the sum is a true bound.
        limit = _expansion_limit(path.stat().st_size, MAX_FILE_BYTES)
        _check_size(label, sum(member.file_size for member in members), limit, "expands to")
    except InputError:
        archive.close()
        raise
    return archive


def unzip(path: Path, folder: Path, label: object) -> None:
    """Unpack an archive inside `folder`."""
    with open_zip(path, label) as archive:
        try:
            for member in archive.infolist():
                member.filename = member.filename.replace("\\", "/")  # as older Windows tools write
                archive.extract(member, folder)
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError) as error:
            raise InputError(
                f"Cannot unpack {label}: {error}. Unpack it yourself and name the folder."
            ) from error
