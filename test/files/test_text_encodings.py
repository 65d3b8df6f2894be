import bz2
import gzip
import io
import lzma
import tarfile
import tracemalloc
import zipfile

import pytest

from linrax_ros import InputError
from linrax_ros.files import read_text

TEXT = "# Zürich\nx,y\n1,2\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_every_encoding_and_line_end_gives_the_same_text(tmp_path, encoding, line_end):
    file = tmp_path / "a.txt"
    file.write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_text(file) == TEXT


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a\r\nb\r\nZürich".encode("cp1252"), r"a\.txt, line 3: byte 0xfc .* UTF-8"),
        (b"some text\nand\0more", "line 2: a zero byte"),
        (b"x" * 101, "larger than the limit of 100 bytes"),
    ],
)
def test_unusable_content_is_named(tmp_path, content, message):
    (tmp_path / "a.txt").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / "a.txt", limit_bytes=100)


def zipped(content, *others, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as archive:
        for name in ("folder/a.txt", *others):
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred():
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.txt"))
    return buffer.getvalue()


def xz(content):
    return lzma.compress(content, preset=0)


COMPRESSORS = [gzip.compress, bz2.compress, xz, zipped]


@pytest.mark.parametrize("compress", COMPRESSORS)
def test_a_compressed_file_gives_the_same_text_whatever_its_name(tmp_path, compress):
    (tmp_path / "a.txt").write_bytes(compress(TEXT.encode("utf-16")))
    assert read_text(tmp_path / "a.txt") == TEXT


def test_folders_in_an_archive_are_passed_over(tmp_path):
    (tmp_path / "a.zip").write_bytes(zipped(TEXT, "folder/", "__MACOSX/._a.txt"))
    assert read_text(tmp_path / "a.zip") == TEXT


@pytest.mark.parametrize("compress", COMPRESSORS)
def test_a_decompression_bomb_is_refused_without_being_unpacked(tmp_path, compress):
    (tmp_path / "a.txt").write_bytes(compress(b" " * 8_000_000))
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="unpacked, it is larger than the limit of 50,000"):
            read_text(tmp_path / "a.txt", limit_bytes=50_000)
        assert tracemalloc.get_traced_memory()[1] < 5_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(b"text")[:-5], "cannot be unpacked as gzip: .* ended before"),
        (zipped("", "b.txt"), "expected one file in the archive, got 2"),
        (zipped("", method=zipfile.ZIP_BZIP2), "expected the method deflate"),
        (tarred(), "a tar archive"),
        (b"\x28\xb5\x2f\xfd\x00", "compressed by zstd"),
    ],
    ids=["cut short", "two files", "method", "tar", "zstd"],
)
def test_an_unusable_archive_is_named(tmp_path, content, message):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / "a")


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(InputError, match="absent: no such file"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path)
