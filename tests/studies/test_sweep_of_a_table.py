import json
import runpy

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import epicore as ec
from epicore.cli._sweep import command

SMALL = ec.Scenario(nodes=80, initial=2, runs=16, recovery=0.5)
OPTIONS = {"measures": ["final_size_all"], "theories": [], "progress": False}
POINTS = pd.DataFrame(
    {
        "model": pd.Categorical(["SIR", "SEIR", "SIR"]),
        "transmission": np.array([0.1, 0.2, 0.3], np.float32),
        "initial": [1.0, np.nan, 3.0],
        "incubation": pd.array([None, 0.25, None], "Float64"),
        "seed": pd.array([2**60 + 1, None, 5], "Int64"),
    },
    ["low", "slow", "high"],
)
CHANGES = [
    {"transmission": 0.1, "initial": 1, "seed": 2**60 + 1},
    {"transmission": 0.2, "model": "SEIR", "incubation": 0.25},
    {"transmission": 0.3, "initial": 3, "seed": 5},
]


def sizes():
    return pytest.approx([ec.run(SMALL.replace(**changes)).cases.mean() for changes in CHANGES])


def test_each_row_is_the_scenario_with_its_cells_and_shows_the_values_used():
    table = ec.sweep(SMALL, POINTS, **OPTIONS)
    assert table.value.tolist() == sizes()
    assert table.point.tolist() == ["low", "slow", "high"]
    assert (table.initial.tolist(), table.transmission.tolist()) == ([1, 2, 3], [0.1, 0.2, 0.3])
    assert table.incubation.isna().tolist() == [True, False, True]


def test_a_table_that_is_a_grid_gives_the_grid_even_from_its_index():
    axes = {"transmission": [0.1, 0.3], "recovery": [0.5, 1.0]}
    points = pd.MultiIndex.from_product(axes.values(), names=axes).to_frame(index=False).set_index("recovery")
    table, grid = ec.sweep(SMALL, points, **OPTIONS), ec.sweep(SMALL, axes, **OPTIONS)
    pd.testing.assert_frame_equal(table[grid.columns], grid)
    best = [ec.studies.reduce_sweep(each, "recovery", to="max") for each in (table, grid)]
    pd.testing.assert_frame_equal(*best)


def test_a_repeated_row_is_kept_and_said_to_be_no_replicate():
    with pytest.warns(UserWarning, match="repeats 1 row"):
        table = ec.sweep(SMALL, POINTS.iloc[[0, 1, 0]], **OPTIONS)
    assert table.point.tolist() == ["low", "slow", "low"]
    assert table.value[0] == table.value[2]


def test_a_cell_that_does_nothing_in_its_row_is_pointed_out():
    with pytest.warns(UserWarning, match="transmission does nothing in 1 row"):
        ec.sweep(SMALL, pd.DataFrame({"transmission": [0.1, 0.2], "r0": [None, 2]}), **OPTIONS)


def test_a_folder_knows_the_value_that_an_empty_cell_kept(tmp_path):
    first = ec.sweep(SMALL, POINTS, folder=tmp_path, **OPTIONS)
    pd.testing.assert_frame_equal(ec.sweep(SMALL.replace(transmission=1), POINTS, folder=tmp_path, **OPTIONS), first)
    with pytest.raises(ValueError, match="initial = 2, and this one 4"):
        ec.sweep(SMALL.replace(initial=4), POINTS, folder=tmp_path, **OPTIONS)


@pytest.mark.slow
def test_its_export_repeats_it_and_draws_no_grid(tmp_path):
    table = ec.sweep(SMALL, POINTS, **OPTIONS)
    ec.export(table, tmp_path)
    pd.testing.assert_frame_equal(runpy.run_path(tmp_path / "reproduce.py")["table"], table)
    assert "a table of 3 points, in which model took (SIR, SEIR)" in (tmp_path / "methods.txt").read_text()
    assert ec.plots.sweep(table).Scatter.values()[0]["y"].tolist() == sizes()
    with pytest.raises(ValueError, match="do not lie on a grid"):
        ec.studies.reduce_sweep(table, "transmission", to="max")


@pytest.mark.parametrize("separator", [",", ";"])
def test_the_command_reads_the_table_as_pandas_writes_it(tmp_path, separator):
    POINTS.to_csv(path := tmp_path / "points.csv", sep=separator, encoding="utf-8-sig")
    options = "--nodes 80 --initial 2 --runs 16 --recovery 0.5 --measure final_size_all --theory none --json"
    result = CliRunner().invoke(command, [*options.split(), "--points", str(path)], catch_exceptions=False)
    rows = json.loads(result.stdout)["table"]
    assert [row["value"] for row in rows] == sizes()
    assert [row["point"] for row in rows] == list(POINTS.index)


@pytest.mark.parametrize(
    ("points", "message"),
    [
        (pd.DataFrame({"transmision": [0.1]}), "did you mean 'transmission'"),
        (pd.DataFrame({"initial": [1, 2.5]}, ["a", "b"]), "in row 'b': initial is a count"),
        (pd.DataFrame({"recovery": [0.5, 2]}), "at recovery = 2: recovery is"),
        (pd.DataFrame({"name": ["mild"], "model": ["SIR"]}), "called 'point', which names the rows"),
        (pd.DataFrame({"recovery": [np.nan]}), "recovery is empty"),
        (pd.DataFrame({"recovery": []}), "1 to 100,000 rows"),
        (pd.DataFrame([[0.1, 0.2]], columns=["recovery"] * 2), "two columns"),
        (pd.DataFrame({"model": ["covid", "SIRS"], "waning": [0.1, None]}), "waning would change nothing"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(points, message):
    with pytest.raises(ValueError, match=message):
        ec.sweep(SMALL, points, **OPTIONS)
