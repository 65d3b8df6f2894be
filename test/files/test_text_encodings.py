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


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(InputError, match="absent: no such file"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path)
