"""Line lists as people save them."""

import pandas as pd
import pytest

import epicore as ec

CLEAN = """id,house,class,onset,back,age
1,7,1A,2020-03-01,2020-03-14,6
2,7,2B,2020-03-04,,9
3,8,1A,2020-03-05,2020-03-16,6
4,8,,,,40
"""
OPTIONS = {"states": {"I": "onset", "R": "back"}, "groups": ["house", "class"], "undated": "well"}


@pytest.fixture
def read(tmp_path):
    def read(text, well=None, **options):
        (tmp_path / "list.csv").write_text(text, encoding="utf-8")
        (tmp_path / "well.csv").write_text(well or "")
        return ec.read_cases(tmp_path / "list.csv", well=well and tmp_path / "well.csv", **OPTIONS | options)

    return read


def ties(network):
    pairs, columns = network.records()
    return sorted(
        (network.labels[a], network.labels[b], name) for (a, b), name in zip(pairs, columns["relation"], strict=True)
    )


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "Measles in the village\n\n" + CLEAN.replace(",", ";") + "Total;;;3;2;\n* As reported by the parents\n",
        CLEAN.replace("2020-03-01", "01/03/2020")
        .replace("2020-03-04", "04/03/2020")
        .replace("2020-03-14", "14/03/2020"),
        CLEAN.replace("3,8,1A", "3,8.0, 1a").replace("4,8,,,", "4,８,Unknown,NA,NA").replace("2B", "unknown"),
        CLEAN.replace("2020-03-01", "43891")
        .replace("2020-03-04", "43894")
        .replace("2020-03-05", "43895")
        .replace("2020-03-14", "43904")
        .replace("2020-03-16", "43906"),
    ],
    ids=["clean", "titles", "day first", "typed", "serial"],
)
def test_it_gives_the_cases_and_the_network(read, text):
    cases, network = read(text)
    assert cases.to_csv().splitlines() == [
        "node,I,R",
        "1,2020-03-01,2020-03-14",
        "2,2020-03-04,",
        "3,2020-03-05,2020-03-16",
    ]
    assert ties(network) == [(1, 2, "house"), (1, 3, "class"), (3, 4, "house")]
    assert network.attributes["age"].tolist() == [6, 9, 6, 40]


def test_groups_may_be_joined_single_or_everybody_and_the_well_in_another_file(read):
    cases, network = read(CLEAN, "ID,Class,House\n5,1A,8\n6,2B,9\n", groups="house+class; class=2b", undated="cases")
    assert ties(network) == [(2, 6, "2b"), (3, 5, "class")]
    assert cases.index.tolist() == [1, 2, 3, 4]
    network = read(CLEAN, groups=["house"], community=True).network
    assert sorted(network.weights) == [1, 1, 1, 1, 2, 2]
    cases, network = read("name,day\nAnn,0\nBo,2.5\n", states="I=day", groups=None)
    assert (cases["I"].to_dict(), network) == ({"Ann": 0, "Bo": 2.5}, None)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (CLEAN, {"states": None}, "dates in 'onset', 'back'.*states='I=onset'"),
        (CLEAN + "5,8,,n/a,,3\n", {}, "blank and others are not, as line 6"),
        (CLEAN, {"undated": None}, "1 row, from line 5, may be cases"),
        (CLEAN.replace("\n3,", "\n2,"), {}, "line 4: '2' has a row already"),
        (CLEAN.replace("2020-03-04", "last week"), {}, "line 3: 'last week'"),
        ("id,onset\n1,03/04/2020\n", {"states": "I=onset"}, "day or the month first"),
        (CLEAN.replace("id,", "x,"), {}, "number the rows"),
        (CLEAN, {"groups": ["ward"]}, "not in the table"),
        (CLEAN, {"groups": ["onset"]}, "no two people share"),
        (CLEAN, {"well": "id,house,class\n3,1,1\n"}, "well.csv: '3' cannot both"),
        (CLEAN, {"well": "id,house\n9,1\n"}, "well.csv: .*'class'"),
        (
            "id,onset\n" + "".join(f"{n},1\n" for n in range(4000)),
            {"states": "I=onset", "groups": None, "community": True},
            "limit is 5,000,000",
        ),
    ],
    ids=lambda each: each[:12] if isinstance(each, str) else "",
)
def test_what_is_unclear_is_refused(read, text, options, message):
    with pytest.raises(ec.io.ReadError, match=message):
        read(text, **options)


@pytest.mark.parametrize("word", ["unknown", "?", "Not known"])
def test_a_case_whose_onset_is_unknown_did_not_stay_well(read, word):
    assert read(CLEAN.replace("2020-03-04", word)).cases["I"].isna().to_dict() == {1: False, 2: True, 3: False}


def test_a_public_line_list(shared_data):
    cases = ec.read_cases(shared_data / "counts" / "h7n9_line_list.csv", {"I": "date_of_onset"}, undated="cases").cases
    assert (len(cases), cases["I"].count(), cases["I"].max()) == (136, 126, pd.Timestamp("2013-07-27"))
