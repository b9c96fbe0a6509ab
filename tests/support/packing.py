"""Packs a test's own sample, and unpacks a real one."""

import gzip
import io
import zipfile


def zipped(content):
    """With an entry for a folder, and fixed dates, so that the bytes are always the same."""
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo("folder/"), "")
        archive.writestr(zipfile.ZipInfo("folder/flight.obs"), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def content_of(path):
    return gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
