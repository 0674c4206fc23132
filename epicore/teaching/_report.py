"""`reproduce`: run the papers' figures, or any study file, and write the report."""

from __future__ import annotations

import collections
import contextlib
import html
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from urllib.parse import quote

from bokeh.embed import components
from bokeh.resources import Resources

import epicore
from epicore._base import ASSETS, AnyPath, csv_bytes, pd, refuse_existing, write_files
from epicore.io import cache_folder
from ._claims import RULE, VERDICTS
from ._entries import opened
from ._figures import study_figures, verdict_table
from ._findings import Findings
from ._lessons import load_lesson
from ._study import Study, load_study, study_paths

_REPORT, _VERDICTS = "report.html", "verdicts.csv"
_QUICK = "This is a quick run, with few runs and coarse grids. Its verdicts are a first look."


def reproduce(
    paper: AnyPath | None = None,
    *,
    out: AnyPath,
    quick: bool = False,
    data: AnyPath | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Run the papers' figures and tables, and return a row for each claim with its verdict.

    Args:
        paper: "sun", "zhou", "zhang", "pu", "stehle" or "gemmetto", one figure such as "pu-table-1", a study or lesson
            file of your own, or a folder of them; unset, all the papers.
        out: The folder for report.html, which opens offline, verdicts.csv and a CSV for each figure.
        quick: Whether to take few runs on coarse grids.
        data: The folder of the network files. Unset, they are looked for beside your study, or for the papers in the
            cache of `io.fetch_network`. A warning names any that are missing.
        overwrite: Whether to replace files that exist.
        workers, progress: As in `sweep`.
    """
    from tqdm import tqdm

    if data is not None and not Path(data).is_dir():
        raise ValueError(f"there is no folder {str(data)!r}; data is the folder that holds the network files")
    studies = [study for path in study_paths(paper) for study in _studies(path, quick)]
    everything = [Findings(study, data=_data_folder(study, data)) for study in studies]
    tables = [Path(out, f"{study.key}.csv") for study in studies]
    if Path(out, _VERDICTS) in tables:
        raise ValueError(f"a study cannot be called verdicts.toml, since the report has a {_VERDICTS}; rename it")
    refuse_existing([Path(out, _REPORT), Path(out, _VERDICTS), *tables], overwrite=overwrite)
    Path(out).mkdir(parents=True, exist_ok=True)  # Fails now, if it is going to.
    if missing := dict.fromkeys(name for findings in everything for name in findings.missing):
        warnings.warn(_missing(missing), stacklevel=2)

    with tqdm(total=sum(findings.n_cells for findings in everything), unit="point", disable=not progress) as bar:
        for findings in everything:
            bar.set_description(findings.study.key)
            with contextlib.closing(findings.run(workers=workers)) as cells:
                for _ in cells:
                    bar.update()

    verdicts = _verdicts(everything)
    contents = {path: csv_bytes(findings.table()) for findings, path in zip(everything, tables, strict=True)}
    contents |= {Path(out, _VERDICTS): csv_bytes(verdicts), Path(out, _REPORT): _page(everything, quick).encode()}
    write_files(contents, overwrite=overwrite)
    return verdicts


def _studies(path: Path, quick: bool) -> list[Study]:
    """The study in a file; if it is a lesson, those that test its claims."""
    with opened(path, "study") as top:
        is_lesson = "page" in top.data
    return load_lesson(path).studies() if is_lesson else [load_study(path, quick=quick)]


def _data_folder(study: Study, data: AnyPath | None) -> Path:
    if data is not None:
        return Path(data)
    return cache_folder(None) if study.paper else study.path.parent


def _missing(names: Iterable[str]) -> str:
    listed = ", ".join(names)
    cure = "give their folder with --data, or download the public ones with epicore.io.fetch_network"
    return f"these network files are missing, so their results are left out: {listed}; {cure}"


def _verdicts(everything: Sequence[Findings]) -> pd.DataFrame:
    rows = [
        (
            findings.study.paper.name if findings.study.paper else "",
            findings.study.key,
            claim.says,
            judgement.printed,
            judgement.ours,
            findings.study.paper_runs,
            judgement.our_runs,
            judgement.verdict,
            claim.quantity(findings.study.wording),
        )
        for findings in everything
        for claim, judgement in findings.judgements()
    ]
    columns = ["paper", "figure", "claim", "printed", "ours", "paper_runs", "our_runs", "verdict", "quantity"]
    return pd.DataFrame(rows, columns=columns)


def _paragraphs(texts: Iterable[str], kind: str) -> str:
    return "".join(f'<p class="{kind}">{html.escape(text[:1].upper() + text[1:])}</p>' for text in texts if text)


def _contents(everything: Sequence[Findings]) -> str:
    head = "".join(f'<th scope="col">{name.capitalize()}</th>' for name in ("paper", "result", *VERDICTS))
    body = ""
    for number, findings in enumerate(everything):
        study = findings.study
        counts = collections.Counter(judgement.verdict for _, judgement in findings.judgements())
        cells = [html.escape(study.paper.name if study.paper else study.path.name)]
        cells.append(f'<a href="#study-{number}">{html.escape(study.title)}</a>')
        cells += [
            f'<span class="verdict {verdict.replace(" ", "-")}">{counts[verdict]}</span>' if counts[verdict] else ""
            for verdict in VERDICTS
        ]
        body += f"<tr>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"
    return f'<div class="verdicts"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'


def _page(everything: Sequence[Findings], quick: bool) -> str:
    body, paper = "", None
    for number, findings in enumerate(everything):
        study = findings.study
        if study.paper not in (None, paper):
            paper = study.paper
            assert paper is not None
            body += f"<h2>{html.escape(paper.name)}</h2>{_paragraphs([paper.citation, paper.glossary], 'muted')}"
        figures = list(study_figures(findings))
        script, boxes = components(figures) if figures else ("", ())
        level = "h3" if study.paper else "h2"
        body += (
            f'<section id="study-{number}"><{level}>{html.escape(study.title)}</{level}>'
            + _paragraphs([study.about], "")
            + _paragraphs([_missing(findings.missing)] if findings.missing else [], "warning")
            + f'<div class="plots">{"".join(f"<figure>{box}</figure>" for box in boxes)}</div>{script}'
            + verdict_table(findings)
            + _paragraphs([*study.notes, *findings.notes], "note")
            + f'<p><a href="./{quote(study.key)}.csv">The numbers: {html.escape(study.key)}.csv</a></p></section>'
        )
    title = "The papers, reproduced" if paper else "Study report"
    styles = "".join((ASSETS / "styles" / f"{name}.css").read_text(encoding="utf-8") for name in ("report", "verdicts"))
    # `render_js` would also link the scripts of every Panel component that this process has loaded.
    bokeh = "".join(f"<script>{code}</script>" for code in Resources("inline", components=["bokeh"]).js_raw)
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">'
        f"<title>{title}</title><style>{styles}</style>{bokeh}</head>"
        f"<body><main><h1>{title}</h1>{_paragraphs([f'Made with epicore {epicore.__version__}. {RULE}'], '')}"
        f"{_paragraphs([_QUICK] if quick else [], 'warning')}{_contents(everything)}{body}</main></body></html>\n"
    )
