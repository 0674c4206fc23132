import gzip
import re

import pytest
from playwright.sync_api import expect

import epicore as ec
from tests.browser.driving import (
    assert_shows,
    choose,
    drawn_lines,
    drop,
    enter,
    open_pane,
    scenario_of,
    shows_nodes,
    wait_until_settled,
)

AMBIGUOUS = "source,target,calls,texts\nAda,Bo,1,7\nBo,Cy,2,8\nCy,Ada,3,9\nCy,Di,4,6\nDi,Ed,1,1\nEd,Flo,2,2\n"


def peak_step(page):
    steps, counts = next(line for name, line in drawn_lines(page).items() if name.startswith("Infect"))
    return steps[counts.index(max(counts))]


def test_a_school_spreads_with_its_weights(page, shared_data, axe):
    drop(page, "primary_school.csv", (shared_data / "contacts" / "primary_school.csv").read_bytes())
    shows_nodes(page, 242)
    expect(page.get_by_text("242 nodes and 8,317 edges")).to_be_visible()
    expect(page.get_by_text("66% of the edges infect almost for certain")).to_be_visible()
    assert axe(page) == []
    in_seconds = peak_step(page)

    page.get_by_role("button", name="Rescale to mean α").click()
    expect(page.get_by_text("almost for certain")).to_have_count(0)
    expect(page.get_by_text("Median 0.0122")).to_be_visible()  # 1 − 0.94^(60 s / the mean of 302.4 s)
    wait_until_settled(page)
    assert peak_step(page) > in_seconds


def test_an_unsafe_guess_is_left_to_the_visitor_and_a_link_asks_for_the_file(page, visit):
    drop(page, "phones.csv", AMBIGUOUS.encode())
    expect(page.get_by_text("no name says which is the weight")).to_be_visible()
    shows_nodes(page, 1000)
    page.get_by_role("combobox", name="Weight", exact=True).select_option("texts")
    shows_nodes(page, 6)
    expect(page.get_by_text("Weights from 'texts'")).to_be_visible()

    other = visit(page.url.partition("?")[2])
    expect(other.get_by_text("This experiment uses the file 'phones.csv'")).to_be_visible()
    drop(other, "renamed.csv", AMBIGUOUS.encode())
    shows_nodes(other, 6)
    assert drawn_lines(other) == drawn_lines(page)


@pytest.mark.parametrize("weight", ["1", "many"], ids=["report", "refusal"])
def test_names_stay_text(page, weight):
    markup = "<img src=x onerror=alert(1)>"
    drop(page, f"{markup}.csv", f"source,target,weight,{markup}\na,b,{weight},![](x)\n".encode())
    expect(page.get_by_text(f"{markup}.csv: ")).to_be_visible()
    assert page.locator('img[src="x"]').count() == 0


def ring(size, prefix="p"):
    rows = (f"{prefix}{node},{prefix}{(node + 1) % size},{node + 1},2\n" for node in range(size))
    return ("source,target,seconds,calls\n" + "".join(rows)).encode()


def test_a_link_keeps_its_settings_through_a_wrong_file_and_an_edit(visit, tmp_path):
    (path := tmp_path / "ward.csv").write_bytes(ring(12))
    saved = ec.Scenario(
        network=ec.read_network(path, weight="calls"), weights="rescaled", mean_weight=4, initial=["p3"]
    )
    page = visit(saved.to_query(), reduced_motion=True)
    drop(page, "other.csv", ring(9), zone=1)
    expect(page.get_by_role("alert").filter(has_text="'other.csv' does not hold the network")).to_be_visible()
    enter(page, "Transmission λ", 0.2)
    for result in (page.locator(".curves"), page.locator(".outbreak"), page.get_by_text("Export", exact=True)):
        expect(result).to_be_hidden()
    drop(page, "renamed.csv", ring(12), zone=1)
    shows_nodes(page, 12)
    assert_shows(page, saved.replace(transmission=0.2))


def test_a_scenario_asks_for_its_file_in_plain_sight(visit):
    page = visit("nodes=100", width=390, height=800, reduced_motion=True)
    page.get_by_role("button", name="Open drawer").click()
    drop(page, "a.toml", ec.Scenario(file="ward.csv").to_toml().encode())
    expect(page.get_by_text("uses the file 'ward.csv'")).to_be_in_viewport(ratio=1)
    drop(page, "ward.csv", ring(12), zone=-1)
    shows_nodes(page, 12)


def test_each_file_keeps_its_choices_and_its_place_in_the_menu(visit):
    page = visit("nodes=100", reduced_motion=True)
    drop(page, "ward.csv", ring(12))
    shows_nodes(page, 12)
    page.get_by_role("application").press("ArrowRight")
    page.get_by_role("application").press("Enter")
    expect(page).to_have_url(re.compile("initial_nodes"))
    choose(page, "Weights", "Rescaled to mean α")
    enter(page, "Mean weight α", 5)
    choose(page, "Weight", "calls")
    expect(page).to_have_url(re.compile("calls"))
    chosen = scenario_of(page)
    assert (len(chosen.initial_nodes), chosen.weights, chosen.mean_weight) == (1, "rescaled", 5)

    drop(page, "broken.csv", AMBIGUOUS.encode())
    expect(refusal := page.get_by_text("no name says which is the weight")).to_be_visible()
    expect(weight := page.get_by_role("combobox", name="Weight", exact=True)).to_have_count(2)
    page.get_by_role("button", name="Close the message").click()
    expect(refusal).to_be_hidden()
    expect(weight).to_have_value("calls")

    drop(page, "school.csv.gz", gzip.compress(ring(20, "s")))
    shows_nodes(page, 20)
    expect(page.get_by_text("Set aside until you return")).to_be_visible()
    choose(page, "Network", "Barabási–Albert")
    shows_nodes(page, 100)
    choose(page, "Network", "ward.csv")
    shows_nodes(page, 12)
    assert scenario_of(page) == chosen
    open_pane(page, "Your file")
    expect(weight).to_have_value("calls")


def test_a_table_of_nodes_becomes_attributes_and_never_a_network(visit):
    table = ("id,class\n" + "".join(f"p{node},{'AB'[node % 2]}\n" for node in range(12))).encode()
    page = visit("nodes=100", reduced_motion=True)
    drop(page, "classes.csv", table)
    expect(page.get_by_text("looks like a table of nodes")).to_be_visible()
    shows_nodes(page, 100)
    drop(page, "ward.csv", ring(12))
    shows_nodes(page, 12)
    before = scenario_of(page)
    drop(page, "classes.csv", table)
    expect(page.get_by_text("'classes.csv' describes the nodes")).to_be_visible()
    choose(page, "Split by", "class")
    expect(page.locator(".chip")).to_have_text(["A", "B"])
    after = scenario_of(page)
    assert (after.file, after.checksum, after.attributes_file) == (before.file, before.checksum, "classes.csv")
