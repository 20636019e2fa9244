import pytest

from seasonsim import InputError, load_scenario
from seasonsim.files.writing import write_files

TEXT = """name = "Café"
markets = "data/new.csv"

[product]
unit_cost = 2
salvage_value = 1
expedite_cost = 5

[firm]
opening_cash = 9
"""


@pytest.fixture
def load(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "new.csv").write_text("name,price,mean,sd\na,3,10,1\nb,4,20,2\n")

    def loader(text, encoding="utf-8"):
        (tmp_path / "s.toml").write_bytes(text.encode(encoding))
        return load_scenario(tmp_path / "s.toml")

    return loader


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("path", [r'"data\new.csv"', r'".\\data\\new.csv"', r"'data\new.csv'"])
def test_a_file_from_a_windows_editor_loads(load, encoding, path):
    windows = TEXT.replace("\n", "\r\n").replace('"data/new.csv"', path)
    assert load("format_version = 1\r\n" + windows, encoding) == load(TEXT)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("name =", "format_version = 2\nname =", "install a newer"),
        ("unit_cost = 2", "unit_cost = 2,5", "line 5.*decimal point"),
        ('"Café"', "“Café”", "line 1.*straight quotation"),
        ("unit_cost", "unit_cots", r"s\.toml: product\.unit_cots: unknown key.*'unit_cost'"),
        ("new.csv", "nwe.csv", r"s\.toml: markets: .*no such file.*'new\.csv'"),
        ('"data/new.csv"', '{ path = "data/new.csv", shet = 1 }', r"markets\.shet.*'sheet'"),
        ('"data/new.csv"', "3", "markets: must be a list"),
        ("= 9", '= "FILL IN"', "still to fill in: firm.opening_cash"),
        ("= 9", '= 9\n[demand]\ncorrelation = "0.5"', r"demand\.correlation: must be one number"),
    ],
)
def test_a_mistake_is_named_with_its_place(load, old, new, message):
    with pytest.raises(InputError, match=message):
        load(TEXT.replace(old, new))


def test_past_seasons_become_every_markets_demand(load, tmp_path):
    (tmp_path / "past.csv").write_text("year,b,a,other\n2021,5,1,0\n2022,6,,0\n2023,7,3,0\n")
    text = TEXT + '[demand]\nhistory = "past.csv"\n'
    markets = load(text).markets
    assert [(m.distribution, m.values) for m in markets] == [
        ("history", (1, 3)),
        ("history", (5, 7)),
    ]
    (tmp_path / "past.csv").write_text("year,b\n2021,5\n2022,6\n")
    with pytest.raises(InputError, match="no figures for the market 'a'"):
        load(text)


def test_files_are_written_together_or_not_at_all(tmp_path, monkeypatch):
    write_files(tmp_path, {"b.txt": "mine"})
    with pytest.raises(InputError, match=r"already has b\.txt"):
        write_files(tmp_path, {"a.txt": "new", "b.txt": "new"})
    replace = type(tmp_path).replace

    def locked(self, target):
        if target.name == "c.txt":
            raise PermissionError(13, "Permission denied")
        return replace(self, target)

    monkeypatch.setattr(type(tmp_path), "replace", locked)
    with pytest.raises(InputError, match="nothing was changed"):
        write_files(tmp_path, dict.fromkeys(["a.txt", "b.txt", "c.txt"], "new"), overwrite=True)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"b.txt": "mine"}
