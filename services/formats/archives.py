"""Zip files, opened only if they unpack to a size that can be read."""

import lzma
import zipfile
import zlib
from typing import IO

from shared.errors import InputError

MEGABYTE = 10**6
HIGHEST_RATIO = 200
"""Timetables pack to a tenth or a twentieth. A large member that packs better than this is padding."""
DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, NotImplementedError, OSError)
"""What reading a broken archive raises."""


def open_zip(file: IO[bytes], source: str, limit_mb: float, advice: str = "") -> zipfile.ZipFile:
    """Refuse by the sizes that the directory declares, unpacking nothing; `zipfile` never reads past them."""
    try:
        archive = zipfile.ZipFile(file)
    except (*DAMAGE, ValueError):
        raise InputError.at("", "is not a zip file, or is damaged or cut short", source) from None
    size = sum(member.file_size for member in archive.infolist()) / MEGABYTE
    if size > limit_mb:
        raise InputError.at("", f"unpacks to {size:,.0f} MB, past the limit of {limit_mb:,g} MB{advice}", source)
    for member in archive.infolist():
        if member.flag_bits & 1:
            raise InputError.at(member.filename, "is protected by a password", source)
        if member.file_size > max(20 * MEGABYTE, HIGHEST_RATIO * member.compress_size):
            cause = f"unpacks to {member.file_size / MEGABYTE:,.0f} MB, past the limit of {HIGHEST_RATIO} times"
            raise InputError.at(member.filename, f"{cause} its packed size", source)
    return archive
