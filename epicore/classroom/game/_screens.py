"""A place's knowledge in words, for its phone."""

from collections.abc import Iterable, Mapping
from typing import Any

from epicore._base import counted
from ._choices import LABELS

_MOST_NAMED = 8


def open_choices(known: Mapping[str, Any]) -> list[str]:
    if known.get("finished") or known["dead"]:
        return []
    return [key for key in LABELS if key != "dose" or (known["rules"]["doses"] and not known["dosed"])]


def _listed(places: Iterable[int], nicknames: Mapping[int, str], total: int) -> str:
    """As in "Ana, Ben and 3 others"; empty if none of them is a student."""
    names = [nicknames[place] for place in places if place in nicknames][:_MOST_NAMED]
    *others, last = [*names, *([counted(total - len(names), "other")] if total > len(names) else [])] or [""]
    return (f"{', '.join(others)} and {last}" if others else last) if names else ""


def _with(words: str, names: str) -> str:
    return f"{words}: {names}." if names else f"{words}."


def screen_in_game(known: Mapping[str, Any], choice: str, nicknames: Mapping[int, str]) -> dict[str, Any]:
    if known.get("finished"):
        return _story(known, nicknames)
    rules, noun, n_ill = known["rules"], known["noun"], known["ill_contacts"]
    if known["dead"]:
        title, lines = "You have died", ["Watch the rest on the big screen."]
    elif known["condition"]:
        title, lines = (
            "You have symptoms",
            [f"{known['condition']}. Each {noun} of it costs {_points(rules['ill_cost'])}."],
        )
    else:
        title, lines = "You feel well again" if known["was_ill"] else "You feel well", []
    contacts = _listed(known["mentions"], nicknames, known["contacts"])
    lines.append(_with(f"You have {counted(known['contacts'], 'contact')}", contacts))
    ill = f"{n_ill:,} of them {'has' if n_ill == 1 else 'have'} symptoms" if n_ill else "None of them has symptoms"
    lines += [_with(ill, _listed(known["ill"], nicknames, n_ill))] if known["contacts"] else []
    if known["test"]:
        lines.append(f"Your test ({known['test'][0]}) was {'positive' if known['test'][1] else 'negative'}.")
    if known["dosed"] or known["missed_dose"]:
        lines.append(
            "You have had a dose." if known["dosed"] else "The doses ran out before your turn. You may ask again."
        )
    notes = {
        "out": "Free. You meet your contacts.",
        "home": f"{_points(rules['home_cost'])} per {noun}. You meet nobody, until you choose again.",
        "test": f"{_points(rules['test_cost'])}. You go out, and then learn if you are infectious.",
        "dose": f"{_points(rules['dose_cost'])} if you get it. {rules['doses']} per {noun}, by lot. You go out.",
    }
    options = [
        {"value": key, "label": LABELS[key], "note": notes[key], "chosen": key == choice, "open": True}
        for key in open_choices(known)
    ]
    over = f"{known['when'].capitalize()} · {_points(known['cost'])} spent; the fewest win"
    screen = {"over": over, "title": title, "lines": lines, "options": options}
    return screen | {"ill": bool(known["condition"])}


def _points(count: int) -> str:
    return counted(count, "point")


def _story(story: Mapping[str, Any], nicknames: Mapping[int, str]) -> dict[str, Any]:
    lines, n_infected = [], len(story["infected"])
    if story["cases"]:
        source = "somebody outside" if story["by"] is None else nicknames.get(story["by"], "a simulated person")
        lines.append("You were a first case." if story["first"] else f"You caught it from {source} ({story['when']}).")
        lines += [f"In all you had it {story['cases']} times."] if story["cases"] > 1 else []
        caused = f"You caused {counted(n_infected, 'case')}" if n_infected else "You passed it on to nobody"
        lines.append(_with(caused, _listed(story["infected"], nicknames, n_infected)))
    if rank := story.get("rank"):
        lines.append(f"You spent {_points(story['cost'])}, which puts you in place {rank[0]} of {rank[1]}.")
    title = "You were infected" if story["cases"] else "You were never infected"
    return {"over": "The game is over", "title": title, "lines": lines}
