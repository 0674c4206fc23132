"""Calendars, windows and null models as keys: in scenarios, links, sweeps, exports and commands."""

import datetime

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, given, settings, strategies as st

import epicore as ec
from epicore.cli import main
from epicore.exports._network_file import saved_network

ROWS = [("a", "b", 9, 11), ("b", "c", 15, 16), ("a", "b", 33, 34), ("c", "d", 34, 38), ("e", "f", 10, 12)]
STEPS = {
    "window": lambda net: net.window("1 hour", datetime.datetime(2009, 10, 2, 13)),
    "weeks": lambda net: net.repeat(on=["Mon", "Tue", "Thu"], until="8 weeks"),
    "again": lambda net: net.repeat(),
    "every": lambda net: net.repeat(every=200),
    "start": lambda net: net.start_at(2),
    "random": lambda net: net.start_at("random"),
    "shuffle": lambda net: net.shuffled("times", seed=3),
    "daily": lambda net: net.aggregate(by="day"),
    "weights": lambda net: net.with_weights("identical", mean=2),
}


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "school.csv"
    path.write_text("i,j,start,end\n" + "\n".join(",".join(map(str, row)) for row in ROWS))
    return path


@pytest.fixture
def record(file):
    return ec.read_temporal_network(file, unit="hour", origin="2009-10-01")


@pytest.mark.slow
@settings(
    max_examples=150, derandomize=True, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture]
)
@given(st.lists(st.sampled_from(list(STEPS)), max_size=4), st.sampled_from([None, "average", "total"]))
def test_any_steps_are_rebuilt_by_the_scenario_and_by_the_saved_file(record, steps, aggregate):
    network = record
    for step in steps:
        try:
            network = STEPS[step](network)
        except ValueError:
            return
    network = network.aggregate(aggregate) if aggregate else network
    scenario = ec.Scenario(network=network)
    assert scenario.build_network().fingerprint == network.fingerprint
    if scenario.network == "file":
        for copy in (ec.Scenario.from_query(scenario.to_query()), ec.Scenario.from_toml(scenario.to_toml())):
            assert copy.build_network().fingerprint == network.fingerprint
    assert saved_network(network)[1].fingerprint == network.fingerprint


def test_keys_say_what_the_methods_do(file, record):
    summed = ec.Scenario(file=file, read_options={"unit": "hour", "origin": "2009-10-01"}, timing="summed")
    weeks = summed.replace(timing=None, repeat="weekdays", start_at="random")
    expected = record.repeat(on="weekdays").start_at("random")
    assert summed.build_network().fingerprint == record.aggregate().fingerprint
    assert weeks.build_network().fingerprint == expected.fingerprint
    assert ec.Scenario(network=expected).repeat == "weekdays"
    assert weeks.replace(timing="averaged").build_network().fingerprint == expected.aggregate("average").fingerprint
    assert weeks.replace(network=record).build_network() is record
    assert weeks.network_key() != weeks.replace(repeat="week").network_key()


def test_a_calendar_is_never_ignored(tmp_path):
    (tmp_path / "steps.csv").write_text("i,j,day\na,b,1\nb,c,2")
    assert type(ec.Scenario(file=tmp_path / "steps.csv").build_network()) is ec.Network
    assert ec.Scenario(file=tmp_path / "steps.csv", repeat=True).build_network().plan.repeats
    assert ec.Scenario(repeat="weekdays").unused()["repeat"] == "this network has no times"
    with pytest.raises(ValueError, match="no times, so repeat"):
        ec.Scenario(network=ec.Network.from_edges([(0, 1)]), repeat="week").build_network()
    with pytest.raises(ValueError, match="repeat is 'at once', a length"):
        ec.Scenario(repeat="often")


def test_a_command_reads_the_times(file):
    reading = [str(file), "--contact-unit", "hour", "--contact-start", "start"]
    result = CliRunner().invoke(main, ["run", *reading, "--repeat", "weekdays", "--timing", "averaged", "--runs", "4"])
    assert result.exit_code == 0, result.output


def sizes(scenario, axes, **options):
    return ec.sweep(scenario, axes, measures=["final_size_all"], theories=(), progress=False, workers=1, **options)


def test_a_sweep_takes_networks_by_name_or_in_a_list(tmp_path):
    grid, rings = ec.networks.lattice(100), ec.Network.from_edges([(node, (node + 2) % 100) for node in range(100)])
    certain = ec.Scenario(transmission=1, recovery=1, initial=1, runs=4, nodes=9)
    table = sizes(certain, {"network": {"grid": grid, "rings": rings}}, folder=tmp_path / "sweep")
    assert table[["network", "value"]].values.tolist() == [["grid", 100], ["rings", 50]]
    assert sizes(certain, {"network": [rings, "lattice"]})["network"].tolist() == ["network 0", "lattice"]
    with pytest.raises(ValueError, match="sweep"):
        sizes(certain, {"network": {"grid": rings, "rings": grid}}, folder=tmp_path / "sweep")
    assert "sweep.csv" in {file.name for file in ec.export(table, tmp_path / "saved", only=["sweep.csv"])}


def test_null_models_are_swept_and_redrawn():
    rings = ec.Network.from_edges([(node, node // 40 * 40 + (node + 1) % 40) for node in range(400)])
    certain = ec.Scenario(network=rings, transmission=1, recovery=1, initial=1, runs=8, shuffle_seed=1)
    table = sizes(certain, {"shuffle": [None, "edges"]}, draws=4)
    assert table["shuffle"].tolist() == ["none", "edges"]
    assert table["value"][0] == 40
    assert table["value"][1] > 120  # A random 2-regular network's cycle through a node holds 2/3 of it on average.
    one, other = (certain.replace(shuffle="edges", shuffle_seed=seed).build_network() for seed in (1, 2))
    assert one.fingerprint != other.fingerprint
