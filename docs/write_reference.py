"""Writes reference.md from the declarations, and api.md from the docstrings: `make docs`.

A docstring describes its arguments under "Args:", where several may share a line. Those that a declaration describes,
or whose type says it all, need no line.
"""

import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import epicore as ec
from epicore._base._parameters import Record, declarations, screen_name
from epicore.cli._serve import OPTIONS as SERVER_OPTIONS
from epicore.networks import GENERATORS, NetworkParameters
from epicore.networks._structure import Structure
from epicore.simulation import Now
from epicore.simulation.tracing import Transmissions
from epicore.teaching import load_lessons
from epicore.ui.state import Limits

FOLDER = Path(__file__).parent
_PLAIN = {
    "Network": "A `Network`.",
    "Model": "A `Model`.",
    "Scenario": "A `Scenario`.",
}
# What the manual promises of each class. Its other plain names are shared between our packages, and may change.
MEMBERS = {
    "ByCount": "replace to_dict",
    "ByGroup": "replace to_dict",
    "ByTime": "replace at to_dict",
    "CaseFit": "summary estimate scenario infectors risk trace time_zero plot animate",
    "Comparison": "baseline table ranking threshold_doses verdict nodes to_dataframe plot",
    "Duration": "replace expected survival to_dict",
    "Fit": (
        "estimate scenario applied_to summary notes forecast transmission rt plot plot_rt plot_pairs to_dataframe "
        "save load"
    ),
    "Intervention": "replace to_dict",
    "Model": "replace states transitions",
    "Network": (
        "from_edges from_networkx from_pandas from_scipy from_layers to_networkx with_attributes "
        "with_weights shuffled n_nodes n_edges edges weights incoming labels degrees attributes "
        "fingerprint"
    ),
    "Observed": "",
    "Runs": (
        "times scenario nbytes new_cases entered counted cases unfinished take_off_level with_take_off_level "
        "took_off take_off_step intervention_steps costs curves summary to_dataframe plot methods "
        "animate traces transmissions risk attack_rates outcomes split by_group trace recorded"
    ),
    "Transmissions": (
        "n_cases n_unfinished complete_before cases reproduction secondary_cases share_caused_by_top "
        "generation_intervals by_relation by_degree plot"
    ),
    "Scenario": ("replace unused build_network build_model to_dict to_toml from_toml save load to_query from_query"),
    "TemporalNetwork": (
        "from_pandas from_snapshots unit n_contacts span to_pandas window repeat start_at aggregate fingerprint"
    ),
    "Trace": "to_dataframe to_networkx",
    "Transition": "replace to_dict",
    "ImportReport": "to_dict",
    "Forecast": "to_dataframe plot",
    "PolicyComparison": ("table_of values chance_above chance_best worth settings doubt runs notes to_dataframe plot"),
    "Now": "count nodes move vaccinate isolate scale record random",
    "Structure": (
        "summary plot degree_distribution strength_distribution mean_degree assortativity clustering transitivity "
        "component_sizes path_lengths mean_path_length mean_path_error diameter paths_sampled boxes box_dimension "
        "pyramid contact_matrix"
    ),
    "Prediction": "states steps times risk to_dataframe plot",
}


def _allowed(declaration: Any) -> str:
    if names := declaration.metadata["names"]:
        return ", ".join(f"`{name}`" for name in names)
    low, high = getattr(declaration, "bounds", None) or (None, None)
    if low is None or isinstance(declaration.default, bool):
        return ""
    if not declaration.inclusive_bounds[0]:
        return f"above {low:,}" + ("" if high is None else f", up to {high:,}")
    return f"from {low:,}" if high is None or high >= 10**9 else f"{low:,} to {high:,}"


def _parameters(record: Any) -> Iterator[str]:
    yield "| Key | On the page | Default | Values | Meaning |\n|---|---|---|---|---|"
    for key, declaration in declarations(record).items():
        default = "" if declaration.default in (None, ()) else f"`{declaration.default!r}`"
        yield f"| `{key}` | {screen_name(declaration)} | {default} | {_allowed(declaration)} | {declaration.doc} |"


def _server_options() -> Iterator[str]:
    yield "| Option | Variable | Default | Meaning |\n|---|---|---|---|"
    limits = {f"max_{key}": declaration for key, declaration in declarations(Limits).items()}
    for option in SERVER_OPTIONS:
        if limit := limits.get(str(option.name)):
            yield f"| `{option.opts[0]}` | `EPICORE_{str(option.name).upper()}` | {limit.default:,} | {limit.doc} |"
        else:
            variable, default = option.envvar and f"`{option.envvar}`", option.show_default and option.default
            yield f"| `{option.opts[0]}` | {variable or ''} | {default or ''} | {option.help} |"


def reference() -> str:
    lines = [
        "# Keys",
        "\n`make docs` writes this page from the code. The [API](api.md) has the functions and classes.",
        "\n## Scenario keys",
        "\nThese serve `ec.Scenario`, scenario files, links, sweeps and, with hyphens, the command line. A key with no",
        "default is unset. In continuous time, the chances per step are rates, and may pass 1.",
        f"\n`ec.Model` takes {', '.join(f'`{key}`' for key in declarations(ec.Model) if key != 'kind')}.\n",
        *_parameters(ec.Scenario),
        "\n## Intervention keys",
        "\nThese serve `ec.Intervention`. [Policies](policies.md) says which of them each action takes.\n",
        *_parameters(ec.Intervention),
        "\n## Server options",
        "\nThese are the options of [`epicore serve`](teaching.md#a-server). An environment variable can stand in for",
        "an option, as in `docker run -e`. Those that begin with `--max` are the limits for each visitor.\n",
        *_server_options(),
        "\n## Lessons",
        "\nThese are the names of the built-in [lessons](lessons.md), for `?lesson=` and `epicore publish`.\n",
        "| Name | Lesson | About |",
        "|---|---|---|",
        *(f"| `{key}` | {lesson.title} | {lesson.summary} |" for key, lesson in load_lessons().items()),
    ]
    return "\n".join(lines) + "\n"


def _members(owner: type) -> Iterator[tuple[str, Any]]:
    for name in () if owner is ec.theory.zhang.Structure else MEMBERS.get(owner.__name__, "").split():
        member = inspect.getattr_static(owner, name)
        function = getattr(member, "__func__", None) or getattr(member, "fget", None) or getattr(member, "func", member)
        yield name, function if callable(member) or isinstance(member, classmethod) else property(function)


def public() -> dict[str, dict[str, Any]]:
    """For each heading, what stands under it, by its name after `ec.`. Each thing comes once, by its shortest name."""
    sections: dict[str, dict[str, Any]] = {"Functions": {}}
    seen, modules = set(), [("", ec)]
    for prefix, module in modules:
        for name in sorted(module.__all__, key=str.lower):
            if inspect.ismodule(value := getattr(module, name)):
                modules.append((f"{prefix}{name}.", value))
            elif callable(value) and value not in seen:
                seen.add(value)
                heading = prefix.partition(".")[0] or (name if inspect.isclass(value) else "Functions")
                sections.setdefault(heading, {})[prefix + name] = value
    sections["Runs"] |= {"Transmissions": Transmissions, "Now": Now}
    sections["networks"]["Structure"] = Structure
    for heading, entries in sections.items():
        sections[heading] = {}
        for name, value in entries.items():
            members = _members(value) if inspect.isclass(value) else ()
            sections[heading] |= {name: value, **{f"{name}.{key}": member for key, member in members}}
    return sections


def _signature(value: Any) -> list[inspect.Parameter] | None:
    """None for what is never called: a property, or a class of results."""
    if inspect.isclass(value) and (issubclass(value, Record) or value in (ec.io.ReadLimits, ec.Observed)):
        value = value.__init__
    if not inspect.isfunction(value):
        return None
    return [one for one in inspect.signature(value).parameters.values() if one.name not in ("self", "cls")]


def _parts(value: Any) -> tuple[str, dict[str, str]]:
    prose, _, listed = inspect.cleandoc(value.__doc__ or "").partition("\nArgs:\n")
    entries = re.findall(r"^    (\w[\w, ]*): (.*(?:\n {8}.*)*)", listed, re.MULTILINE)
    return prose.strip(), {names: " ".join(text.split()) for names, text in entries}


def arguments(value: Any) -> dict[str, str]:
    """The description of each argument, or of several that share one. It is empty where there is none."""
    written, implied = _parts(value)[1], {}
    is_generator = any(value is entry.function for entry in GENERATORS.values())
    declared = (
        declarations(NetworkParameters if is_generator else value) if is_generator or inspect.isclass(value) else {}
    )
    for one in _signature(value) or ():
        if any(one.name in names.split(", ") for names in written):
            continue
        if one.name in declared:
            implied[one.name] = declared[one.name].doc
        elif is_generator and one.name == "seed":
            implied[one.name] = "Draws the network; unset, a fresh one is taken."
        else:
            implied[one.name] = _PLAIN.get(getattr(one.annotation, "__name__", one.annotation), "")
    place = {one.name: at for at, one in enumerate(_signature(value) or ())}
    described = dict(sorted((written | implied).items(), key=lambda entry: place[entry[0].partition(",")[0]]))
    if value in (ec.Duration, ec.Transition):  # Their keys are few, and stand on no other page.
        described |= {key: declaration.doc for key, declaration in declared.items() if key not in place}
    return described


def _anchor(name: str) -> str:
    return name.replace(".", "").lower()


def _marked_up(text: str, names: set[str]) -> str:
    def linked(found: re.Match[str]) -> str:
        return f"{found[1]}[`{found[2]}`](#{_anchor(found[2])})" if found[2] in names else found[0]

    if text.startswith(">>>"):
        return f"```pycon\n{text}\n```"
    return re.sub(r"docs/(\w+\.md)", r"[\1](\1)", re.sub(r"\b((?:in|of|A|An) )`([\w.]+)`", linked, text))


def _entry(name: str, value: Any, names: set[str]) -> Iterator[str]:
    is_member = name.rpartition(".")[0] in names
    yield f"{'####' if is_member else '###'} `{name}`"
    if (signature := _signature(value)) is not None:
        bare = inspect.Signature([one.replace(annotation=one.empty) for one in signature])
        call = (name.rpartition(".")[2] if is_member else f"ec.{name}") + re.sub(r"=\w+\([^()]*\)", "=…", str(bare))
        yield f"```py\n{textwrap.fill(call, 88, subsequent_indent='    ')}\n```"
    yield from (_marked_up(paragraph, names) for paragraph in _parts(value)[0].split("\n\n"))
    if described := {key: text for key, text in arguments(value).items() if text}:
        yield "\n".join(f"- `{key.replace(', ', '`, `')}`: {_marked_up(described[key], names)}" for key in described)


def api() -> str:
    sections = public()
    names = {name for entries in sections.values() for name in entries}
    parts = [
        "# API",
        "`make docs` writes this page from the docstrings. It assumes `import epicore as ec`.\n"
        "An entry without a call is an attribute, or a kind of result.\n"
        "[Keys](reference.md) lists the settings of scenarios and interventions.",
    ]
    for heading, entries in sections.items():
        parts.append(f"## {heading}" if heading == "Functions" else f"## The {heading} {_kind(heading)}")
        parts += [part for name, value in entries.items() for part in _entry(name, value, names)]
    return "\n\n".join(parts) + "\n"


def _kind(name: str) -> str:
    return "module" if inspect.ismodule(getattr(ec, name)) else "class"


PAGES = {FOLDER / "reference.md": reference, FOLDER / "api.md": api}

if __name__ == "__main__":
    for page, text in PAGES.items():
        page.write_text(text(), encoding="utf-8")
