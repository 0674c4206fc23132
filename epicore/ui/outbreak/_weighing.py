"""A comparison of policies as the pane "Costs" shows it: a table, plots and notes, for one outcome."""

from typing import Any, NamedTuple

import pandas as pd

from epicore.studies import NO_POLICY, PolicyComparison
from epicore.ui.parts import cell, table
from ._figures import percent


class Judging(NamedTuple):
    outcome: str
    name: str
    cap: float | None
    prices: tuple[tuple[str, float], ...]  # For every unit of cost, or for none.


class Weighing(NamedTuple):
    comparison: PolicyComparison
    figures: pd.DataFrame
    table: str
    notes: str = ""
    plots: tuple[Any, ...] = ()  # Once all policies have been run.


def weighed(comparison: PolicyComparison, judging: Judging) -> Weighing:
    from epicore import plots

    outcome, prices = judging.outcome, dict(judging.prices)
    figures = comparison.table_of(outcome)
    baseline = comparison.baseline_of(outcome)
    if figures["policy"].nunique() < len(comparison.policies):
        return Weighing(comparison, figures, _table(figures, pd.DataFrame(), baseline, judging))
    standing = pd.DataFrame({"chance_best": comparison.chance_best(outcome)["chance"]})
    if judging.cap is not None:
        standing["chance_above_cap"] = comparison.chance_above(judging.cap, outcome)["chance"]
    if prices:
        worth = comparison.worth(prices, outcome)
        standing = standing.assign(whole_cost=worth["cost"], worth_having=worth["worth_having"])
    drawn = [comparison.plot(outcome, prices=prices)] if prices else plots.policy_panels(comparison, outcome)
    notes = " ".join([f"Costs are over {comparison.span}.", *comparison.notes_on(outcome)])
    shown = _table(figures, standing, baseline, judging)
    return Weighing(comparison, figures.join(standing, on="policy"), shown, notes, tuple(drawn))


def _about(number: float) -> str:
    """To three digits, which is more than the runs can tell."""
    return f"{float(f'{number:.3g}'):,.{int(abs(number) < 10)}f}".replace("-", "−")


def _table(figures: pd.DataFrame, standing: pd.DataFrame, baseline: float, judging: Judging) -> str:
    """`standing` has a row for each policy and for none, once all have been run."""
    chances = {"chance_best": "Chance best", "chance_above_cap": f"Chance above {judging.cap or 0:,.10g}"}
    chances = {key: heading for key, heading in chances.items() if key in standing}

    def ranks(policy: Any) -> list[str]:
        cells = [cell(percent(standing.loc[policy, key]), number=True) for key in chances]
        if "worth_having" in standing:
            worth = standing.loc[policy]
            verdict = cell("Yes" if worth["worth_having"] else "No", f"costs {_about(worth['whole_cost'])}")
            cells.append(cell("–") if policy == NO_POLICY else verdict)
        return cells

    rows = [
        [cell(NO_POLICY), cell(_about(baseline), number=True), cell("–", number=True), cell("–"), *ranks(NO_POLICY)]
    ]
    for policy, costs in figures.groupby("policy", sort=False):
        row = next(costs.itertuples())
        started = f"It started in {percent(row.started)} of runs" if row.started else "It never started"
        effect = "no change" if row.averted == row.averted_low == row.averted_high == 0 else "no clear effect"
        if row.averted_low > 0 or row.averted_high < 0:
            share = percent(abs(row.averted) / baseline) if baseline else ""
            effect = f"{share} {'fewer' if row.averted > 0 else 'more'}"
        likely = (
            f"likely {_about(row.averted_low)} to {_about(row.averted_high)}" if row.averted_low < row.averted else ""
        )
        spent = [(each.cost, each.unit) for each in costs.itertuples()]
        each_one = " and ".join(_about(cost / row.averted) for cost, _ in spent if row.averted_low > 0)
        rows.append(
            [
                cell(policy, "" if row.started == 1 else started),
                cell(_about(costs[judging.outcome].iloc[0]), effect, number=True),
                cell(_about(row.averted), likely, number=True),
                cell(
                    " and ".join(f"{_about(cost)} {unit}" for cost, unit in spent),
                    each_one and f"{each_one} for each one averted",
                ),
                *ranks(policy),
            ]
        )
    names = ["Policy", judging.name, "Averted", "Cost", *chances.values()]
    headings = [cell(text, number=text not in ("Policy", "Cost"), tag="th") for text in names]
    if "worth_having" in standing:
        headings.append(cell("Worth having", tag="th"))
    return table("Costs and what is averted", headings, rows)
