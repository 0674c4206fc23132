"""What people call their columns."""

import re
from collections.abc import Iterable, Sequence

from epicore._base import Advice, Using
from epicore.clock import unit_called
from epicore.io.reading import ReadError, listed


def _listed(text: str) -> tuple[str, ...]:
    return tuple(text.split())


END_PAIRS = [
    tuple(pair.split("/"))
    for pair in _listed("""
        source/target from/to src/dst src/dest src/tgt src/trg src/target source/destination source/dest
        origin/destination origin/dest sender/receiver sender/recipient ego/alter infector/infectee case/contact
        participant/contact person/contact caller/callee parent/child tail/head i/j u/v quelle/ziel von/nach
        origen/destino source/cible desde/hasta de/vers de/para de/a de/à da/a van/naar fra/til från/till od/do
        fuente/destino fuente/objetivo origem/destino origine/destination origine/destinazione bron/doel quelle/senke
        sender/empfänger absender/empfänger emisor/receptor émetteur/récepteur caso/contacto cas/contact fall/kontakt
        källa/mål źródło/cel kaynak/hedef источник/цель откуда/куда от/кому 源/目标 起点/终点 始点/終点
    """)
]
SIDES = (("1", "2"), ("0", "1"), ("a", "b"), ("i", "j"), ("x", "y"), ("u", "v"))
_EITHER_SIDE = {frozenset(pair) for pair in (*END_PAIRS, *SIDES)}
_NODE_WORDS = _listed("""
    node id vertex name label no nr idx index v n p person people user actor individual ind participant patient student
    pupil child contact friend partner member author character animal protein gene interactor subject agent player city
    airport station tag col column var who whom
    persona personne pessoa persoon nodo noeud nœud knoten nombre nom nome paciente teilnehmer
""")
WEIGHT_WORDS = _listed("""
    weight weights w wt gewicht poids peso value strength duration seconds secs minutes mins hours count counts
    frequency freq contacts interactions n intensity
""")  # The likeliest first, as in the next list.
RELATION_WORDS = _listed("relation relationship type interaction kind layer setting context tie")
TIME_WORDS = {"t", "time", "timestamp", "ts", "datetime", "date"}
STEP_WORDS = {"step", "timestep", "tick", "frame", "snapshot"}
# Numbers that say when, which or how far, and not how much.
WHEN = TIME_WORDS.union(
    STEP_WORDS, _listed("year month week day wave round start end datum fecha jahr année año dia día jour")
)
_NOT_AMOUNTS = WHEN.union(
    _listed("id key unnamed index row label name age distance dist length color colour lat lon latitude longitude")
)
# A time between two events is no amount of contact, even if it is in "hours".
_DELAYS = set(_listed("lag delay gap serial latency incubation onset offset generation since until wait waiting"))
_LENGTHS_OF_TIME = {"duration", "seconds", "secs", "minutes", "mins"}
RULE = re.compile(r"[-–—=_*.:+ ]*")
UNIT = re.compile(
    r"[(\[].*[)\]]|(m?s|sec|second|min|minute|h|hr|hour|d|day|k?m|n|count|number|time|unit)s?\.?"
    r"|id|text|str|string|int|integer|float|numeric",
    re.I,
)
FOOTNOTE = re.compile(r"[*†©(].+|\w+( \w+)?: .+|\S+( \S+){3,}")
_TOTAL = re.compile(
    r"(.+ )?(sub-?)?(totals?|totale|totaal|sum|summe|gesamt|insgesamt|somme|suma|итого|合计|合計):?", re.I
)

_INFECTORS = _listed("""
    infector infectedby infectedfrom caughtfrom exposedby transmitter infectionsource sourceinfection infecteur
    infectépar contaminépar infectadopor contagiadopor infiziertvon infiziertdurch angestecktvon
""")
_INFECTEES = ("infectee", "infected", "secondary")
_CASE_WORDS = {"case", "caseid", "patient", "caso", "cas", "fall"}
_FILLERS = _CASE_WORDS.union(_listed("id no nr number name code person of the likely probable suspected presumed"))


def words(name: str) -> list[str]:
    """Split "FromNodeId", "from_node_id" and "From node ID" alike."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|\d+", name[:200])]


def core(name: str) -> str:
    """The name without case, punctuation or words such as "node" and "id"."""
    letters = "".join(words(name))
    return re.sub(r"^(?:node|edge|link|vertex|id)+(?=.)|(?<=.)(?:node|vertex|id|name|label)+$", "", letters)


def named_ends(names: Sequence[str]) -> tuple[int, int] | None:
    """The positions of the two columns whose names say that they hold the nodes."""
    cores = [core(name) for name in names]
    for first, second in END_PAIRS:
        if first in cores and second in cores:
            return cores.index(first), cores.index(second)
    letters = ["".join(words(name)) for name in names]
    for position, name in enumerate(letters):
        for first, second in SIDES:
            stem = name.removesuffix(first)
            if stem != name and (stem in _NODE_WORDS or core(stem) in _NODE_WORDS) and stem + second in letters:
                return position, letters.index(stem + second)
    return named_line_list(names)


def _role(name: str) -> str:
    return "".join(word for word in words(name) if word not in _FILLERS).removesuffix("id")


def infector_columns(names: Sequence[str]) -> list[int]:
    """Those called "infector" or "infected by"; or else such as "source case", or "source" beside "case id"."""
    roles, of_case = list(map(_role, names)), [not _CASE_WORDS.isdisjoint(words(name)) for name in names]
    beside_case = any(case and not role for role, case in zip(roles, of_case, strict=True))
    return [at for at, role in enumerate(roles) if role in _INFECTORS] or [
        at
        for at, role in enumerate(roles)
        if (role in ("source", "parent", "index", "primary") and of_case[at]) or (role == "source" and beside_case)
    ]


def is_infectee(name: str) -> bool:
    return _role(name) in (*_INFECTEES, "target")


def case_columns(names: Sequence[str]) -> list[int]:
    plain = [at for at, name in enumerate(names) if words(name) and not _role(name)]
    return [at for at, name in enumerate(names) if _role(name) in _INFECTEES] + plain


def named_line_list(names: Sequence[str]) -> tuple[int, int] | None:
    """The infector and the case, where the names leave no doubt."""
    infectors = [at for at, name in enumerate(names) if _role(name) in _INFECTORS]
    return (infectors[0], cases[0]) if infectors and (cases := case_columns(names)) else None


def common_name(first: str, second: str) -> str:
    """The "ward" of "source_ward" and "target_ward", or of "ward1" and "ward2"."""
    one, other = words(first), words(second)
    if frozenset(one) ^ frozenset(other) in _EITHER_SIDE:
        return "_".join(word for word in one if word in other)
    stem = first[:-1]
    return stem if stem == second[:-1] and frozenset((first[-1].lower(), second[-1].lower())) in _EITHER_SIDE else ""


def has_other_role(name: str) -> bool:
    """Whether a heading is that of weights, relations, times or row numbers."""
    said = words(name)
    is_time = not WHEN.isdisjoint(said[-1:]) and said not in (["start"], ["end"])  # An edge has these, too.
    return is_time or core(name) in (*WEIGHT_WORDS, *RELATION_WORDS, *TIME_WORDS, "rownumber", "unnamed0")


def may_be_identity(name: str) -> bool:
    """Not "age" or "duration"."""
    return not has_other_role(name) and (_NOT_AMOUNTS - {"id", "name", "label", "key"}).isdisjoint(words(name))


def is_total(cell: str) -> bool:
    return len(cell) < 200 and bool(_TOTAL.fullmatch(cell))


def are_units(row: Sequence[str]) -> bool:
    return all(UNIT.fullmatch(cell) or RULE.fullmatch(cell) for cell in row)


def is_length_of_time(name: str) -> bool:
    return not _LENGTHS_OF_TIME.isdisjoint(words(name))


def sounds_like_heading(name: str) -> bool:
    """Whether a cell is made of words that head a column of nodes."""
    known = set(_NODE_WORDS).union(*END_PAIRS)
    return len(name) > 1 and bool(said := words(name)) and all(word in known for word in said)


def is_delay(name: str) -> bool:
    return not _DELAYS.isdisjoint(said := words(name)) and "weight" not in said


def named_weights(names: Iterable[str]) -> list[str]:
    """Those that say they are weights, the likeliest first."""
    said = {name: words(name) for name in names if not is_delay(name)}
    return list(dict.fromkeys(name for word in WEIGHT_WORDS for name in said if word in said[name]))


def may_be_weight(name: str) -> bool:
    """Not "year" or "edge id"; but "minutes per day" may be."""
    said = words(name)
    return bool(said) and not is_delay(name) and (_NOT_AMOUNTS.isdisjoint(said) or bool(named_weights([name])))


def unit_named(name: str) -> str | None:
    """The "minute" of "duration (min)"; but not that of "minutes per day", and a lone "d" may be any duration."""
    units = set(map(unit_called, words(name) if len(name) > 1 else [])) - {None}
    return units.pop() if len(units) == 1 else None


def are_steps(name: str) -> bool:
    return not {*STEP_WORDS, "wave", "round"}.isdisjoint(words(name))


def find_columns(wanted: str | int, names: Sequence[str], option: str) -> list[str]:
    """A column, or several, as in "household+member"."""
    joined = isinstance(wanted, str) and wanted.strip().casefold() not in map(str.casefold, names)
    parts: Sequence[str | int] = str(wanted).split("+") if joined else [wanted]
    return [find_column(part, names, option) for part in parts]


def find_column(wanted: str | int, names: Sequence[str], option: str) -> str:
    """The column that an option asks for: by name, by name in any case, or by position from 0."""
    text = str(wanted)
    if isinstance(wanted, str):
        for name in (*(name for name in names if name == text), *names):
            if name.strip().casefold() == text.strip().casefold():
                return name
    if re.fullmatch("[0-9]{1,6}", text) and int(text) < len(names):
        return names[int(text)]
    present = f"it has {listed(names)}" if names else "it has none to choose from"
    raise ReadError(Advice("the column asked for ", Using(**{option: wanted}), f" is not in the table; {present}"))
