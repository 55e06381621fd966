import pytest
from hypothesis import given
from hypothesis import strategies as st

from flowcomp_tools.errors import BadInput
from flowcomp_tools.files import tomlfile

CLEAN = '[site]\nname = "Café “1,5” [[["  # kg/m³\nrange = [0,500]\n'
TABLES = {"site": {"name": "Café “1,5” [[[", "range": [0, 500]}}


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    def run(content):
        path = tmp_path_factory.getbasetemp() / "site.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return tomlfile.load(path)

    return run


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(" = ", "\u00a0=\u00a0"),
    ],
)
def test_a_file_saved_another_way_gives_the_same_tables(load, content):
    assert load(content) == TABLES


def test_a_guessed_code_page_is_reported_only_if_it_reached_a_value(load, capsys):
    load("a = 1  # °F\n".encode("cp1252"))
    assert capsys.readouterr().err == ""
    load(CLEAN.encode("cp1252"))
    assert "line 2: not UTF-8" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("line", "mend"),
    [
        ("name = “M1”", "curly quotes"),
        ('name = "M1”', "straight quote"),
        ("name = 'M1", "not closed"),
        ("k = 1,0012", "decimal point"),
        ("k = 8 400", "thousands"),
        ("range = [0,0, 500,0]", "decimal commas"),
        ("k = \u22121.5", "minus sign"),
        ("k = .5", "digit on each side"),
        ("k = 007", "start with 0"),
        ("k = 0.25 %", "without its unit"),
        ("k = 60F", "without its unit"),
        ("k = True", "true or false"),
        ("k = crude", "needs quotes"),
        ("k =", "missing"),
        ("k = 02/03/2026", "2026-03-02"),
        ("k: 1", "key = value"),
        ("k factor = 1", "no spaces"),
        ("; note", "starts with #"),
        ('k = "C:\\data"', "single quotes"),
        ("first = 2", "given twice"),
        ("[site", "not valid TOML"),
        ("k = " + "[" * 17 + "]" * 17, "limit of 16"),
        ("k" + ".k" * 16 + " = 1", "limit of 16"),
        ("k = " + "9" * 400, "digits"),
        pytest.param("#" * 4097, "limit of 4,096", id="long line"),
    ],
)
@pytest.mark.parametrize("ending", ["", "\nlast = 1\nother = 2\n"])
def test_a_mistake_is_explained_at_its_line(load, line, mend, ending):
    with pytest.raises(BadInput, match=f"site.toml, line 2: .*{mend}"):
        load(f"first = 1\n{line}{ending}")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("# nothing\n", "is empty"),
        (b"{\\rtf1", "rich text.*save it as TOML"),
        pytest.param("#\n" * 600_000, "limit of 1 MiB", id="large"),
        pytest.param("k = " + "[\n" * 5000, "line 17: nested deeper", id="deep"),
        pytest.param(
            "".join(f"[t{n}{'.a' * 14}]\n" for n in range(26000)), "line 667: over the", id="tables"
        ),
        pytest.param("".join(f"{n}{'.1' * 14} = 1\n" for n in range(26000)), "line 667: over the", id="keys"),
    ],
)
def test_a_wrong_file_is_refused_with_its_cause(load, content, message):
    with pytest.raises(BadInput, match=message):
        load(content)


@given(st.text("a1=[]{}.,\"'\\#\n é\u00a0", max_size=30))
def test_any_text_gives_tables_or_a_message_that_names_the_file(load, text):
    try:
        assert load("first = 1\n" + text)["first"] == 1
    except BadInput as error:
        assert "site.toml, line" in str(error)
