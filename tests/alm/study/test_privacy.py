from alm.study.runner import run_study

STUDY = """format = 1
paths = 200
[mortality]
data = "builtin"
years = [1980, 2007]
resamples = 0
[assumptions]
curve = 0.04
[fund]
members = "members.csv"
"""


def test_no_members_name_id_birthday_or_own_pension_reaches_the_results(tmp_path):
    rows = [
        "id,name,sex,dob,status,pension",
        "KQ771,Zyxa,F,1940-03-15,P,7654321",
        "KQ772,Zyxb,M,1941-04-16,P,1111117",
        "KQ773,Zyxc,M,1942-05-17,P,2222227",
        "KQ774,Zyxd,M,1939-06-18,P,3333337",
    ]
    (tmp_path / "members.csv").write_text("\n".join(rows))
    (tmp_path / "study.toml").write_text(STUDY)

    results = run_study(tmp_path / "study.toml")
    results.save(tmp_path / "out")

    files = [file for file in (tmp_path / "out").rglob("*") if file.is_file()]
    saved = " ".join(file.read_text(encoding="utf-8") for file in files)
    private = {cell for row in rows[1:] for cell in row.split(",") if len(cell) > 1}
    assert [cell for cell in private if cell in saved] == []
    assert results.tables["liability_breakdown"]["members"].tolist() == [4]
