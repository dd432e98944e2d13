import pytest

from falldet_cli.errors import InputError
from falldet_cli.readers import ManifestRow, read_manifest

HEADER = "file,participant,label,impact_s\n"


@pytest.fixture
def manifest(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "manifest.csv").write_bytes(text.encode(encoding))
        return read_manifest(tmp_path / "manifest.csv")

    return read


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_spreadsheet_s_manifest(manifest, tmp_path, encoding):
    text = (
        "Study;;\r\n\r\nLabel;File;Participant ;Activity;Fall Type;Impact (s);\r\n"
        "FALL;day 1\\a.csv;01;Stürzen;Backwards;2,5;\r\n;;;;;;\r\nno fall;b.csv;NA\r\n"
    )
    assert manifest(text, encoding) == [
        ManifestRow(4, "day 1/a.csv", tmp_path / "day 1/a.csv", "01", True, "Stürzen", "backward", (2.5,)),
        ManifestRow(6, "b.csv", tmp_path / "b.csv", "NA", False),
    ]


def test_labels(manifest):
    labels = ["Fall", "1", "1.0", "TRUE", "ADL", "0", "non-fall", "No Fall"]
    rows = manifest(HEADER + "".join(f"{i}.csv,p,{label}\n" for i, label in enumerate(labels)))
    assert [row.is_fall for row in rows] == [True] * 4 + [False] * 4


@pytest.mark.parametrize("written", ["data/A.CSV", ".\\DATA\\a.csv", "C:\\Users\\me\\study\\Data\\a.csv"])
def test_paths_from_windows(manifest, tmp_path, written):
    (tmp_path / "Data").mkdir()
    (tmp_path / "Data/a.csv").touch()
    assert manifest(f"{HEADER}{written},p,fall")[0].path.samefile(tmp_path / "Data/a.csv")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "manifest.csv is empty"),
        ("file,label\na.csv,fall", "line 1: .*'participant'"),
        ("file,participant,label,Label\n", "exactly one column 'label'"),
        (HEADER, "no recordings"),
        (HEADER + "a.csv,p,stumble", "line 2: unknown label 'stumble'"),
        (HEADER + "a.csv,p,-1", "line 2: unknown label"),
        (HEADER + "a.csv,,fall", "line 2: the cell under 'participant' is empty"),
        (HEADER + "a.csv,p,fall\n./a.csv,q,adl", "line 3: .*already listed on line 2"),
        (HEADER + "a.csv,p1,fall\nb.csv,P1,adl", "line 3: .*letter case"),
        (HEADER + "a.csv,p,fall,soon", "line 2: impact_s"),
        (HEADER + "a.csv,p,fall,2,5", "line 2: .*more cells"),
        ('file,participant,label,activity\na.csv,p,fall,"trip\nb.csv,p,adl,walk', "line 2: an open quote"),
    ],
)
def test_refusals(manifest, text, message):
    with pytest.raises(InputError, match=message):
        manifest(text)
