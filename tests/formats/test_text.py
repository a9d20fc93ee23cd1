import gzip

import pytest

from lotka import InputError
from lotka.formats import text
from lotka.formats.text import decode, read_bytes, unpacked

MODEL = "# Café\nparam β = 1\nvar x = 2\n"


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_in_any_form(encoding, newline, mark):
    assert decode((mark + MODEL.replace("\n", newline)).encode(encoding), "m") == MODEL


def test_a_code_page_passes_only_in_comments():
    assert decode("x = 1 # café".encode("cp1252"), "m", "#") == "x = 1 # café"
    with pytest.raises(InputError, match=r"m:2:7: the byte 0xB5 .* UTF-8"):
        decode("\nparam µ = 1 # café".encode("cp1252"), "m", "#")


@pytest.mark.parametrize(("declared", "actual"), [("ISO-8859-1", "latin-1"), ("UTF-16", "utf-8")])
def test_xml_declares_its_encoding(declared, actual):
    document = f'<?xml version="1.0" encoding="{declared}"?><a>é</a>'
    assert decode(document.encode(actual), "m") == document


@pytest.mark.parametrize(
    ("data", "complaint"),
    [
        (MODEL.encode("utf-16")[:-1], "cut short"),
        (bytes(range(256)), "binary file"),
        (b'<?xml version="1.0" encoding="klingon"?>', "'klingon' is unknown"),
    ],
)
def test_what_is_not_text(data, complaint):
    with pytest.raises(InputError, match=complaint):
        decode(data, "m")


@pytest.mark.parametrize(
    ("name", "complaint"),
    [
        ("sri.lotka", "Did you mean 'sir.lotka'"),
        ("sir", "Did you mean 'sir.lotka'"),
        ("nowhere/sir.lotka", "folder .* does not exist"),
        (".", "is a folder"),
        ("a\0b", "not a possible file name"),
        ("x" * 5000, "cannot read"),
    ],
    ids=lambda value: value[:12],
)
def test_paths_that_cannot_be_read(tmp_path, name, complaint):
    (tmp_path / "sir.lotka").touch()
    with pytest.raises(InputError, match=complaint):
        read_bytes(tmp_path / name)


def test_the_size_limit_holds_before_and_after_unpacking(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MAX_BYTES", 2**20)
    large = b" " * (2**20 + 1)
    (tmp_path / "large").write_bytes(large)
    with pytest.raises(InputError, match="more than 1 MB"):
        read_bytes(tmp_path / "large")
    with pytest.raises(InputError, match="more than 1 MB"):
        unpacked(gzip.compress(large), "m")


def test_truncated_gzip():
    with pytest.raises(InputError, match="cut short"):
        unpacked(gzip.compress(MODEL.encode())[:-9], "m")
