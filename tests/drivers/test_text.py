import pytest

from drivers.text import read_text

TEXT = 'id = "Füße"\nweb_port = 8080\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_text_is_the_same_however_saved_and_only_a_guess_is_logged(tmp_path, caplog, encoding, line_end):
    path = tmp_path / "settings.toml"
    path.write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_text(path) == TEXT
    assert ("not UTF-8" in caplog.text) == (encoding == "cp1252")
