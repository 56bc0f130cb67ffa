"""Comparing sites and their options, from saved workbooks, TOML files or a list to one workbook."""

import math
import os
import shutil
import tempfile
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import partial
from pathlib import Path
from typing import Any

from bess_xl.dispatch.interruption import during_dispatches
from bess_xl.dispatch.panel import Accuracy
from bess_xl.errors import BessError, FileError, InputError
from bess_xl.files import save_new
from bess_xl.finance.model import Results
from bess_xl.inputs import Inputs
from bess_xl.inputs.effect import changed_inputs
from bess_xl.jobs.compiling import compile_kernels
from bess_xl.jobs.inputs import InputSource, gather_inputs, read_inputs_file
from bess_xl.jobs.saving import save_pdf, write_workbook
from bess_xl.jobs.screen import site_list
from bess_xl.jobs.study import Folder, dropdown_names, save_report
from bess_xl.markets.records import node_key
from bess_xl.progress import Progress, silent
from bess_xl.sheets.pages import board_pack, changes
from bess_xl.sheets.pages.comparison import draw_pack, plan_comparison
from bess_xl.sheets.report import Report
from bess_xl.sheets.saved_inputs import SavedWorkbook
from bess_xl.sheets.workbook import plan_workbook
from bess_xl.store.contract import Store
from bess_xl.store.lookup import series_named
from bess_xl.store.opening import open_store
from bess_xl.studies.changes import SAVED_FIGURES, Changes, SavedStudy, what_moved
from bess_xl.studies.comparison import PARTS, SiteComparison, SiteOption
from bess_xl.studies.node import NodeStudy, study_node
from bess_xl.studies.options import MOST_OPTIONS, Layer, Option, Vary, combinations, distinct, option_of, revenue_key
from bess_xl.wording import say

STEM = "Site_Comparison"
_TITLE = "Battery storage options compared"


@dataclass(frozen=True, eq=False)
class Comparison:
    """Options ranked. `study.sites` holds each one's prices, schedule and yearly lines."""

    workbook: Path | None
    discount_rate: float | None
    """The one rate, a fraction, at which the project NPVs are compared."""
    left_out: list[Path]
    """The files that could not be read or studied. `warnings` says why."""
    warnings: list[str]
    study: SiteComparison
    """It has no options where it would have to replace the saved figures of an old and a new workbook."""
    changes: Changes | None = None
    """What moved, if the files are two saved workbooks of one project."""
    pdf: Path | None = None
    option_workbooks: list[Path] = field(default_factory=list)
    _saved_rows: list[dict[str, Any]] = field(default_factory=list, repr=False)

    @property
    def recommendation(self) -> str:
        """The decision, or what moved, in a sentence or two."""
        return self.changes.sentence if self.changes else self.study.recommendation

    def figures(self, progress: Progress = silent) -> list[dict[str, Any]]:
        """What `bess-xl compare --json` prints: each option's results and rank, in the order given."""
        files = {"workbook": self.workbook and str(self.workbook)} | ({"pdf": str(self.pdf)} if self.pdf else {})
        rows = list(self._saved_rows)
        for done, one in enumerate(self.study.sites):
            progress("Working out the options' cases", done, len(self.study.sites))
            rows.append(one.run_figures | self.study.standing(one))
        steps = [None] * (len(rows) - 1) + [self.changes and self.changes.figures()]
        return [row | files | {"changes": changes} for row, changes in zip(rows, steps, strict=True)]


@dataclass(frozen=True, eq=False)
class _Source:
    """One site, and the inputs that it came with."""

    path: Path
    label: str
    """What a message calls it."""
    typed: Layer
    """Its file's inputs, under those that apply to every site."""
    own: Layer = field(default_factory=dict)
    """Those of its row, if it is on a list."""
    name: str = ""
    saved: SavedStudy | None = None

    def resolve(self, changes: Layer) -> Inputs:
        return gather_inputs(self.typed, changes)


def compare(
    files: Sequence[str | os.PathLike[str]],
    *,
    vary: Vary | None = None,
    inputs: InputSource = None,
    db: str | Path | None = None,
    out: Folder | None = ".",
    pdf: bool = False,
    workbooks: int = 0,
    macros: bool = True,
    progress: Progress = silent,
    **overrides: Any,
) -> Comparison:
    """Rank the options at some sites, and save `Site_Comparison.xlsx` in `out`, unless that is `None`.

    Each of `files` is a saved workbook, a TOML file, a list of sites or a node's name. One that cannot be read or
    studied is named in the warnings and left out. `vary={"duration_hours": [1, 2, 4]}` tries each combination of
    values at every site. Any input given by its key applies to every site, and `inputs` fills in what a site does not
    give. `pdf` also saves a board pack, and `workbooks` the own workbooks of that many of the best options.
    Two saved workbooks of one project keep their saved figures, and the comparison says what moved them.
    """
    paths = [Path(file) for file in ([files] if isinstance(files, str | os.PathLike) else files)]
    if not paths:
        raise InputError("There are no sites to compare.", "Name a list, or a saved workbook or TOML file for each.")
    if workbooks < 0:
        raise InputError(f"Cannot write the workbooks of the top {workbooks}.", "Give a count.")
    # A mistake in these is no one file's.
    shared = read_inputs_file(Path(inputs)) if isinstance(inputs, str | os.PathLike) else inputs or {}
    shared = {"preset": shared.preset} | changed_inputs(shared) if isinstance(shared, Inputs) else shared
    gather_inputs(shared, overrides)
    grid = combinations(vary or {})

    with open_store(db, progress=progress) as store, store.snapshot(), during_dispatches(progress) as progress:
        sources: list[_Source] = []
        warnings: list[str] = []
        for done, path in enumerate(paths):
            progress("Reading the sites", done, len(paths))
            try:
                sources += _sources(store, path, shared, overrides, warnings)
            except BessError as error:
                warnings.append(f"{path.name} is left out. {str(error).replace(str(path), path.name)}")
        if (count := len(sources) * len(grid)) > MOST_OPTIONS:
            raise InputError(
                f"There are {count:,} options, and a comparison takes at most {MOST_OPTIONS:,}.",
                "Rank a longer list with `bess-xl screen --sites`, and compare its best.",
            )
        compile_kernels(progress)
        as_saved = not (vary or overrides or inputs)
        moved = _what_moved(store, sources, progress) if as_saved else None
        studied = _named(_studied(store, sources, grid, warnings, progress))
        stale = [text for each in studied if as_saved for text in _out_of_date(*each)]
        if moved and (stale or len(studied) < len(sources)):
            finished = Comparison(None, None, [], [], SiteComparison([]), moved, _saved_rows=_saved_rows(sources))
        elif studied:
            comparison = SiteComparison([one for _, one in studied])
            left_out = [path for path in paths if all(source.path != path for source, _ in studied)]
            warnings = list(dict.fromkeys(warnings + stale + comparison.warnings))
            finished = Comparison(None, comparison.discount_rate, left_out, warnings, comparison, moved)
        else:
            raise FileError(f"No site could be studied. {' '.join(dict.fromkeys(warnings))}")
        return (
            finished if out is None else _save(store, finished, Path(out).absolute(), pdf, workbooks, macros, progress)
        )


def _sources(store: Store, path: Path, beneath: Layer, overrides: Layer, warnings: list[str]) -> list[_Source]:
    suffix = path.suffix.lower()
    opened = SavedWorkbook(path) if suffix in (".xlsm", ".xlsx") and path.is_file() else None
    if opened and "workbook_format" in opened.names:
        return [_Source(path, path.name, {**beneath, **opened.typed, **overrides}, saved=opened.study)]
    if suffix == ".toml":
        return [_Source(path, path.name, {**beneath, **read_inputs_file(path), **overrides})]
    if not path.exists() and (not suffix or series_named(store, str(path))):
        return [_Source(path, path.name, {**beneath, **overrides, "node": str(path)})]
    listed = site_list(path, store)
    warnings += listed.warnings
    return [
        _Source(path, site.name or site.node, {**beneath, **overrides, "node": site.node}, site.own, site.name)
        for site in listed.sites
    ]


def _studied(
    store: Store, sources: Sequence[_Source], grid: Sequence[Sequence[Layer]], warnings: list[str], progress: Progress
) -> list[tuple[_Source, SiteOption]]:
    """Options that differ only in finance share one dispatch. One that cannot be studied costs the others nothing."""
    work: list[tuple[_Source, Option]] = []
    faults: list[tuple[_Source, BessError]] = []
    for source in sources:
        options = []
        for varied in grid:
            try:
                options.append(option_of(source.resolve({}), source.resolve, source.own, varied))
            except BessError as error:
                faults.append((source, error))
        work += [(source, option) for option in distinct(options)]

    sharing = Counter(revenue_key(option.inputs) for _, option in work)
    dispatched: dict[Hashable, NodeStudy] = {}
    found = []
    for done, (source, option) in enumerate(work):
        progress("Studying the options", done, len(work))
        try:
            if like := dispatched.get(key := revenue_key(option.inputs)):
                study = like.with_inputs(option.inputs)
            else:
                accuracy = Accuracy.LIVE if sharing[key] > 1 else Accuracy.EXACT
                study = replace(study_node(store, option.inputs), accuracy=accuracy)
            dispatched[key] = study.work_out(PARTS)
            one = SiteOption("", source.path.name, option, study)
            _ = one.figures  # Now, while progress is shown. Its study keeps the work.
            found.append((source, one))
        except BessError as error:
            faults.append((source, error))
    partly = {source for source, _ in found}
    warnings += [f"{one.label} is {'partly ' * (one in partly)}left out. {error}" for one, error in faults]
    return found


def _named(studied: Sequence[tuple[_Source, SiteOption]]) -> list[tuple[_Source, SiteOption]]:
    """A site goes by its name on a list, its project's name, its node or its file: the first that is its alone."""
    choices = {
        (source, one.study.node): dict.fromkeys(
            [source.name or one.inputs.project_name, one.study.node, source.path.stem]
        )
        for source, one in studied
    }
    uses = Counter(name for names in choices.values() for name in names)
    names = {
        site: next((name for name in each if name and uses[name] == 1), f"{next(filter(None, each))} ({number})")
        for number, (site, each) in enumerate(choices.items(), 1)
    }
    return [(source, replace(one, name=names[source, one.study.node])) for source, one in studied]


def _what_moved(store: Store, sources: Sequence[_Source], progress: Progress) -> Changes | None:
    """If the sources are two saved workbooks of one project."""
    if len(sources) != 2 or not ((old := sources[0].saved) and (new := sources[1].saved)):
        return None
    names = {old.inputs.project_name, new.inputs.project_name} - {""}
    if len(names) > 1 or len({node_key(one.node).rpartition(":")[2] for one in (old, new)}) > 1:
        return None
    progress("Finding what moved", 0, 0)
    return what_moved(store, old, new)


def _saved_rows(sources: Sequence[_Source]) -> list[dict[str, Any]]:
    """Each workbook's figures as it holds them."""
    studies, rows = [source.saved for source in sources if source.saved], []
    for source, saved in zip(sources, studies, strict=True):
        row = {"node": saved.node, "file": source.path.name, "preset": saved.inputs.preset}
        row |= {"start_date": str(saved.first_day), "end_date": str(saved.last_day)}
        numbers = {key: value for key, value in saved.figures.items() if isinstance(value, int | float)}
        figures = {one.name: numbers.get(one.name) for one in fields(Results) if one.name in saved.figures}
        rank = 1 + sum((other.equity_npv or 0) > (saved.equity_npv or 0) for other in studies)
        rows.append(row | figures | {key: getattr(saved, key) for key in SAVED_FIGURES} | {"option_rank": rank})
    return rows


def _out_of_date(source: _Source, one: SiteOption) -> list[str]:
    """The board may have the site's own workbook in front of it too."""
    saved, now = source.saved, one.figures["project_npv"]
    if saved is None or (now is not None and math.isclose(saved.project_npv, now, rel_tol=1e-6, abs_tol=1)):
        return []
    today = "no returns" if now is None else say("{npv:millions}", npv=now)
    text = (
        "{file} shows a project NPV of {npv:millions}, but its inputs give {today} today, which is what is compared. "
        "Press Run Model in it to bring it up to date and see what moved."
    )
    return [say(text, file=source.path.name, npv=saved.project_npv, today=today)]


def _save(
    store: Store, finished: Comparison, folder: Path, pdf: bool, workbooks: int, macros: bool, progress: Progress
) -> Comparison:
    comparison = finished.study
    progress("Saving the comparison", 0, 0)
    book = plan_comparison(comparison, finished.warnings, finished.changes)
    workbook = save_new(folder, STEM, ".xlsx", partial(write_workbook, book, title=_TITLE))
    own = []
    for done, one in enumerate(best := comparison.ranked[:workbooks]):
        progress("Saving the options' workbooks", done, len(best))
        own.append(save_report(replace(_report(store, one), node_names=dropdown_names(store)), folder, macros=macros))
    finished = replace(finished, workbook=workbook, option_workbooks=own)
    if not pdf:
        return finished
    progress("Printing the board pack", 0, 0)
    try:
        return replace(finished, pdf=_save_pack(store, finished, workbook))
    except FileError as error:
        raise FileError(f"{workbook} is saved, but not its PDF. {error.cause}", error.remedy) from error


def _report(store: Store, one: SiteOption) -> Report:
    """The option's whole study, headed by its site's name."""
    names = [one.inputs.project_name, "" if one.name == one.study.node else one.name]
    inputs = replace(one.inputs, project_name=", ".join(dict.fromkeys(filter(None, names))))
    return Report(inputs, study_node(store, inputs).work_out())


def _save_pack(store: Store, finished: Comparison, workbook: Path) -> Path:
    """The decision and the table of options, then the pages of the best option's own board pack."""
    comparison = finished.study
    if not comparison.ranked:
        return save_pdf(workbook, [changes.SHEET] if finished.changes else ["Decision", "Options"])
    book = plan_workbook(_report(store, comparison.ranked[0]))
    sheets = [*draw_pack(book, comparison, finished.warnings), *board_pack.SHEETS[1:]]
    with tempfile.TemporaryDirectory() as scratch:
        write_workbook(book, whole := Path(scratch) / workbook.name, _TITLE)
        return save_new(workbook.parent, workbook.stem, ".pdf", partial(shutil.copyfile, save_pdf(whole, sheets)))
