"""Pyramids and contact matrices, in the layouts in which they are published."""

import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import epicore as ec
from epicore.cli import main
from epicore.io import ReadError, age_table_if_any, read_ages, read_contact_matrix
from tests.networks.countries import PEOPLE, write_country

BANDS, MEANS = ["0-4", "5-17", "18+"], [[1.5, 2, 3], [4, 5, 6], [7, 8, 9.25]]


@pytest.fixture
def saved(tmp_path):
    def save(text, name="table.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    "text",
    [
        "0-4,1200\n5-17,3400\n18+,9000\n",
        "Age,M,F\n0-4,600,600\n5-17,1400,2000\n18+,4000,5000\n",
        '"","lower.age.limit","population"\n"1",0,1200\n"2",5,3400\n"3",18,9000\n',
        "Location,Time,AgeGrp,AgeGrpStart,PopMale,PopFemale,PopTotal\nX,2020,0-4,0,1,1,1200\nX,2020,5-17,5,1,1,3400\n"
        "X,2020,18+,18,1,1,9000\n",
        "Census 2021;\n\nAlter;Personen\n0 bis 4;1 200\n5 bis 17;3 400\n18+;9 000\nInsgesamt;13 600\nQuelle: Amt;\n",
        "age,2021\nTotal,13600\n18 years and over,9000\n5 to 17 years,3400\nUnder 5 years,1200\n",
        'group,n\n"[0,5)",1200\n"[5,18)",3400\n"[18,Inf)",9000\n',
        "0–5,5–18,18+\n1200,3400,9000\n",
    ],
)
def test_a_pyramid_in_any_layout(saved, text):
    assert read_ages(saved(text)).to_dict() == dict(zip(BANDS, [1200, 3400, 9000], strict=True))
    assert age_table_if_any(text.encode(), "table.csv", True, {}).ndim == 1


@pytest.mark.parametrize(
    ("text", "is_labelled"),
    [
        ("1.5,2,3\n4,5,6\n7,8,9.25\n", False),
        ("1.5 2 3\n4 5 6\n7 8 9.25\n", False),
        ("X1,X2,X3\n1.5,2,3\n4,5,6\n7,8,9.25\n", False),
        ('"","V1","V2","V3"\n"1",1.5,2,3\n"2",4,5,6\n"3",7,8,9.25\n', False),
        (",0,1,2\n0,1.5,2,3\n1,4,5,6\n2,7,8,9.25\n", False),
        (",0-4,5-17,18+\n0-4,1.5,2,3\n5-17,4,5,6\n18+,7,8,9.25\n", True),
        ("Home contacts, 2008\nage;0;5;18\n0;1,5;2;3\n5;4;5;6\n18;7;8;9,25\n", True),
        ('"[0,5)" "[5,18)" "18+"\n"[0,5)" 1.5 2 3\n"[5,18)" 4 5 6\n"18+" 7 8 9.25\n', True),
        ("0-4,5-17,18+\n1.5,2,3\n4,5,6\n7,8,9.25\n", True),
        ("0-4,5-17,18+,age,note\n1.5,2,3,0-4,a\n4,5,6,5-17,b\n7,8,9.25,18+,c\n", True),
        ("0-4,1.5,2,3\n5-17,4,5,6\n18+,7,8,9.25\n", True),
        (",0-4,5-17,18+,Total\n18+,7,8,9.25,24.25\n5-17,4,5,6,15\n0-4,1.5,2,3,6.5\n", True),
    ],
)
def test_a_matrix_in_any_layout(saved, text, is_labelled):
    matrix = read_contact_matrix(saved(text))
    assert matrix.to_numpy().tolist() == MEANS
    assert list(matrix.index) == (BANDS if is_labelled else [0, 1, 2])
    assert age_table_if_any(text.encode(), "table.csv", True, {}).equals(matrix)


@pytest.mark.parametrize(
    ("read", "text", "cause"),
    [
        (read_ages, "age,2010,2020\n0-4,1,2\n5+,3,4\n", "which column counts the people"),
        (read_ages, "age,sex,n\n0-4,m,1\n0-4,f,1\n5+,m,3\n5+,f,3\n", "two bands start at age 0"),
        (read_ages, "age,n\n0-4,1\n05-Sep,2\nOct-14,3\n", "'05-Sep' is no band"),
        (read_ages, "age,n\n0-4,1\n5-9,\n10+,3\n", "line 3: the count is missing"),
        (read_ages, "age,n\n0-4,1\n5-9,2\n10+,\n", "line 4: the count is missing"),
        (read_ages, "0-4,\n5-9,2\n10+,3\n", "line 1: the count is missing"),
        (read_ages, "age,m,f\n0-4,-1,1\n5+,-3,3\n", "line 2: the count '-1' is below 0"),
        (read_ages, "Alter;Zahl\n0-4;12.500\n5+;950\n", "decimals or thousands"),
        (read_ages, "age,male,female\n0-4,1,\n5+,3,\n", "line 2: the count is missing"),
        (read_ages, "5,10\n10,20\n15,30\n", "from 0"),
        (read_ages, "a,b\nc,d\n", "no numbers"),
        (read_contact_matrix, "1.5,2,3\n4,5,6\n", "2 rows of 3 cells"),
        (read_contact_matrix, "Total\n10+\n999\n", "a row and a column"),
        (read_contact_matrix, "1,2\n3,NA\n", "line 2: the mean 'NA' is not a finite number"),
        (read_contact_matrix, ",0-4,5+\n0-9,1,2\n10+,3,4\n", "different bands"),
    ],
)
def test_a_doubtful_table_is_refused(saved, read, text, cause):
    with pytest.raises(ReadError, match=cause):
        read(saved(text))


@pytest.mark.parametrize(
    "ages",
    [
        pd.Series([1, 2, 3], BANDS),
        pd.Series([1, 2, 3], [0, 5, 18]),
        pd.DataFrame({"age": BANDS, "people": [1, 2, 3]}, [7, 19, 40]),
        pd.DataFrame({"men": [1, 1, 1], "women": [0, 1, 2]}, pd.Index(BANDS, name="Age")),
    ],
)
def test_tables_in_memory_are_read_as_their_files_are(ages):
    frames = {"a": pd.DataFrame(MEANS, BANDS, BANDS).iloc[::-1], "b": pd.DataFrame(MEANS), "c": np.array(MEANS)}
    scenario = ec.Scenario(network="population", ages=ages, contact_matrices=frames)
    rows = ("1.5,2,3", "4,5,6", "7,8,9.25")
    assert scenario.ages == dict(zip(BANDS, [1, 2, 3], strict=True))
    assert scenario.contact_matrices == {"a": dict(zip(BANDS, rows, strict=True)), "b": rows, "c": rows}


@pytest.mark.parametrize("expected", [False, True])
@pytest.mark.parametrize(
    "text",
    [
        "0,1\n1,2\n2,3\n",
        "0,1,0.5\n1,2,1.5\n2,0,2.5\n",
        "0,0.5,1\n0.5,0,2\n1,2,0\n",
        "id,age\n0,31\n1,7\n2,64\n",
        "id,age_band\n0,0-17\n1,0-17\n2,18+\n3,18+\n",
        "from,to\n1-1,1-2\n1-2,2-1\n2-1,2-2\n",
        "0_1,0_2,3\n0_2,1_1,4\n1_1,1_2,5\n",
        "Total,3\n",
    ],
)
def test_networks_and_tables_of_nodes_are_not_taken_for_tables_by_age(text, expected):
    assert age_table_if_any(text.encode(), "ties.csv", expected, {}) is None


def test_points_that_can_only_mark_thousands(saved):
    assert read_ages(saved("Alter;Zahl\n0-4;1.200.000\n5-9;12.500\n10+;950\n")).tolist() == [1_200_000, 12_500, 950]


def test_a_sheet_of_a_workbook(tmp_path):
    with pd.ExcelWriter(tmp_path / "home.xlsx") as book:
        pd.DataFrame(np.eye(3), columns=["X1", "X2", "X3"]).to_excel(book, sheet_name="Albania", index=False)
        pd.DataFrame(MEANS).to_excel(book, sheet_name="Italy", index=False, header=False)
    assert read_contact_matrix(tmp_path / "home.xlsx", part="Italy").to_numpy().tolist() == MEANS
    with pytest.raises(ReadError, match="part"):
        read_contact_matrix(tmp_path / "home.xlsx")


def test_the_files_of_mistry_et_al_get_their_bands_and_their_contacts(tmp_path):
    write_country(tmp_path, "Utopia_country_level")
    ages = read_ages(tmp_path / "Utopia_country_level_age_distribution_18.csv")
    school = read_contact_matrix(tmp_path / "Utopia_country_level_F_school_setting_18.csv")
    assert list(ages.index[-3:]) == list(school.index[-3:]) == ["75-79", "80-83", "84+"]
    np.testing.assert_allclose(ages, PEOPLE)
    np.testing.assert_allclose(school.sum(axis=1), 11.41)
    assert "multiplied by 11.41" in str(ec.networks.population(500, ages=ages, contacts={"school": school}).report)


def test_the_command_line_takes_files(saved):
    ages, work = saved("0-4,1\n5-17,2\n18+,3\n", "ages.csv"), saved("1.5,2,3\n4,5,6\n7,8,9.25\n", "work.csv")
    expected = ec.networks.population(300, ages=ages, contacts={"all": work}, seed=1)
    for given in (str(ages), "0-4=1,5-17=2,18+=3"):
        arguments = [
            "info",
            "population",
            "--nodes=300",
            "--ages",
            given,
            "--contact-matrices",
            f"all={work}",
            "--json",
        ]
        printed = json.loads(CliRunner().invoke(main, arguments).stdout)
        assert ec.Scenario(**printed["scenario"]).build_network().identity == expected.identity
        assert printed["report"]["reconciled"] == expected.report.reconciled
