"""Where the sidebar has each key, and what it calls it. The sidebar is built from this, and messages point by it."""

from typing import NamedTuple


class Section(NamedTuple):
    """A group of controls that is folded away."""

    title: str
    keys: tuple[str, ...]


RUNS = Section("First cases and runs", ("initial", "initial_fraction", "runs", "steps", "seed", "same_step_recovery"))
VACCINATION = Section("Vaccination", ("vaccinated_fraction", "strategy", "efficacy", "protection"))
MORE = Section("More settings", ("by_r0", "time", "unit", "reports_per_step", "outside", "shuffle"))
SECTION_OF = {key: section.title for section in (RUNS, VACCINATION, MORE) for key in section.keys}

# Where the sidebar's label is not the declared one.
RELABELLED: dict[str, str] = {"timing": "Contacts", "repeat": "Played", "start_at": "Begin", "unit": "Time unit"}
