"""Ranking every node in the store, from the inputs to the saved files."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from bess_xl.dispatch.interruption import awaited, during_dispatches
from bess_xl.errors import InputError, PriceError
from bess_xl.files import save_new
from bess_xl.ingest.sites import ListedSite, SiteList, read_sites, site_from
from bess_xl.inputs import SPECS, Inputs
from bess_xl.inputs.declaration import Spec
from bess_xl.inputs.parsing import parse
from bess_xl.jobs.compiling import compile_kernels
from bess_xl.jobs.inputs import InputSource, gather_inputs, read_inputs_file
from bess_xl.jobs.saving import write_workbook
from bess_xl.jobs.screen_files import WRITERS
from bess_xl.jobs.study import Folder, dropdown_names, save_report
from bess_xl.markets.records import node_key
from bess_xl.progress import Progress, silent
from bess_xl.sheets.pages.screen import plan_screen
from bess_xl.sheets.report import Report
from bess_xl.store.contract import Store
from bess_xl.store.opening import locate, open_store
from bess_xl.studies.node import study_node
from bess_xl.studies.options import Layer, Vary, combinations, distinct, option_of
from bess_xl.studies.screen.field import Field
from bess_xl.studies.screen.ranking import FAILED, Candidate, Scenario
from bess_xl.studies.screen.selection import Filter, Selection, find_sites, select
from bess_xl.studies.screen.study import ScreenStudy, screen_nodes
from bess_xl.studies.screen.workers import Measurer, measure_here, measure_on_cluster

FORMATS = ("xlsx", *WRITERS)
STEM = "Node_Screen"
_COVERAGE = Spec("Coverage needed for a rank", "rate", "", "", "", 1.0, 1.0, 1.0, low=0, high=1, key="min_coverage")
_SHARED_BY_ALL = ("node", "start_date", "end_date", "history_months", "skip_incomplete_days")

Sites = str | os.PathLike[str] | Sequence[str | Mapping[str, Any]]
"""The path of a file that lists nodes, or a list of their names, or of mappings with `node` and a site's inputs."""
Resolve = Callable[[Layer], Inputs]


@dataclass(frozen=True, eq=False)
class Screen:
    """A finished screen."""

    table: pd.DataFrame
    """A row for each node, and in a grid for each scenario: the ranked places best first, then the other nodes."""
    ranked: int
    """How many places were ranked; in a grid, in its first scenario."""
    workbook: Path | None
    files: list[Path]
    """The ranking, in each format that was saved."""
    node_workbooks: list[Path]
    warnings: list[str]
    study: ScreenStudy


def screen(
    *,
    start: date | str | None = None,
    end: date | str | None = None,
    preset: str | None = None,
    inputs: InputSource = None,
    db: str | Path | None = None,
    out: Folder | None = ".",
    formats: str | Sequence[str] = "xlsx",
    operator: str | None = None,
    hubs: str | Sequence[str] = (),
    names: str | Sequence[str] = (),
    sites: Sites | None = None,
    min_coverage: float | str = 1.0,
    workbooks: int | Sites = 0,
    macros: bool = True,
    vary: Vary | None = None,
    exact: bool = False,
    scheduler: str | None = None,
    progress: Progress = silent,
    **overrides: Any,
) -> Screen:
    """Rank the nodes and save `Node_Screen.xlsx`, or other `formats`, in `out`; with `out=None`, save nothing.

    `hubs`, `names` (parts of names) and `sites` narrow the nodes. `workbooks` also saves the own workbooks of that
    many top places, or of a list. `vary={"duration_hours": [1, 2, 4]}` ranks each combination of values.
    Sites with their own inputs, as `sites=[{"node": "HB_WEST", "power_mw": 50}]` or as a file's columns, and nodes
    under an `outlook`, are ranked by project NPV per kW; otherwise the rank is by revenue per MW-year.
    Where a large field would take long, all but its leaders are estimated and marked so; `exact` estimates none.
    `scheduler` is the address of a dask cluster. Any input may be given by its key; `node` is ignored.
    """
    source = read_inputs_file(Path(inputs)) if isinstance(inputs, str | os.PathLike) else inputs
    flags = {"preset": preset, "start_date": start, "end_date": end}
    typed = overrides | {key: value for key, value in flags.items() if value is not None}

    def resolve(changes: Layer) -> Inputs:
        return gather_inputs(source, {**typed, **changes})

    base, grid = resolve({}), combinations(vary or {})
    if fixed := [key for layer in grid[0] for key in layer if key in _SHARED_BY_ALL]:
        raise InputError(f"{fixed[0]} cannot be varied in a screen.", "Run a screen for each value, or use compare.")
    layers = {option_of(base, resolve, {}, varied): varied for varied in grid}
    scenarios = [Scenario(option, layers[option]) for option in distinct(layers)]
    kinds, coverage = _formats(formats), parse(_COVERAGE, min_coverage)
    if isinstance(workbooks, int) and workbooks < 0:
        raise InputError(f"Cannot write the workbooks of the top {workbooks}.", "Give a count, or a list of nodes.")
    folder = None if out is None else Path(out).absolute()
    if folder:  # fail now, not after the work
        save_new(folder, ".bess-xl-trial", "", Path.touch).unlink()

    location = locate(db)
    with open_store(location, progress=progress) as store, store.snapshot(), during_dispatches(progress) as progress:
        listed = None if sites is None else site_list(sites, store)
        wanted = Filter(operator, _several(hubs), _several(names), listed.nodes if listed else None)
        selection = select(store, wanted, base)
        if listed:
            selection = replace(selection, warnings=selection.warnings + listed.warnings)
        if listed and any(site.own for site in listed.sites):
            scenarios = [_with_sites(one, listed.sites, selection, resolve, progress) for one in scenarios]
        top, named = (workbooks, []) if isinstance(workbooks, int) else (0, site_list(workbooks, store).nodes)
        keys, warnings = find_sites(named, selection.operator, selection.stored)
        measurer: Measurer = partial(measure_here, store)
        if scheduler is not None:
            measurer = partial(measure_on_cluster, scheduler, location, store.revision())
        compile_kernels(progress)
        study = screen_nodes(Field(store, selection, scenarios, measurer, coverage, progress), exact)

        workbook, saved = None, {}
        if folder and "xlsx" in kinds:
            progress("Saving the ranking", 0, 0)
            write = partial(write_workbook, plan_screen(study), title="Nodes ranked for battery storage")
            workbook = save_new(folder, STEM, ".xlsx", write)
        if folder:
            rows = _rows_with_workbooks(study, top, list(keys.values()))
            for row, report in _reports(store, study, rows, warnings, progress):
                saved[row] = save_report(report, folder, macros=macros)

        table, files = _one_table(study, saved), [workbook] if workbook else []
        for kind in kinds:
            if folder and kind in WRITERS:
                progress(f"Saving the ranking as {kind}", 0, 0)
                files.append(save_new(folder, STEM, f".{kind}", partial(awaited, WRITERS[kind], table)))
    ranked = len(study.rankings[0].places)
    return Screen(table, ranked, workbook, files, list(saved.values()), study.warnings + warnings, study)


def site_list(sites: Sites, store: Store) -> SiteList:
    if not isinstance(sites, str | os.PathLike):
        return SiteList(list(map(site_from, sites)))
    stored = [one for one in store.series() if one.market != "ancillary"]
    keys = {node_key(form) for one in stored for form in (one.node, f"{one.operator}:{one.node}", one.node.lstrip("0"))}
    return read_sites(Path(sites), lambda name: bool(name) and node_key(name) in keys)


def _several(values: str | Sequence[str]) -> list[str]:
    """One or many, each of which may be a list with commas."""
    parts = (part.strip() for value in ([values] if isinstance(values, str) else values) for part in value.split(","))
    return list(dict.fromkeys(filter(None, parts)))


def _formats(typed: str | Sequence[str]) -> list[str]:
    kinds = list(dict.fromkeys(kind.lower().lstrip(".") for kind in _several(typed)))
    if unknown := [kind for kind in kinds if kind not in FORMATS]:
        raise InputError(f"A ranking cannot be saved as '{unknown[0]}'.", f"Choose from {', '.join(FORMATS)}.")
    return kinds


def _with_sites(
    scenario: Scenario, listed: Sequence[ListedSite], selection: Selection, resolve: Resolve, progress: Progress
) -> Scenario:
    """The scenario with a row for each listed site that passed the filters."""
    own_keys = tuple(dict.fromkeys(key for site in listed for key in site.own))
    for key in own_keys:
        if key in (*_SHARED_BY_ALL, "exclude_dates") or SPECS[key].kind == "table":
            raise InputError(
                f"The list gives {SPECS[key].label} ({key}) for each site, but all sites of a screen share it.",
                "Take it off the list, and set it for the whole screen.",
            )
        if key in scenario.option.varied:
            raise InputError(f"The list of sites gives {key}, which is also varied.", "Keep one of the two.")
    keys, _ = find_sites([site.node for site in listed], selection.operator, selection.stored)
    base, chosen, sites = resolve({}), set(selection.chosen), {}
    for number, site in enumerate(listed, 1):
        if number % 1000 == 0:
            progress("Reading the sites", number, len(listed))
        if keys.get(site.node) not in chosen:
            continue
        try:
            option = option_of(base, resolve, site.own, scenario.layers)
            if not option.priced and "duration_hours" not in option.varied:
                raise InputError(
                    f"The contract price is that of a {scenario.inputs.duration_hours:g}-hour battery.",
                    "Give a site that has its own duration its own price, in a column contract_price.",
                )
        except InputError as fault:
            cause = f"Site {number} of the list, {site.name or site.node}: {fault.cause}"
            raise InputError(cause, fault.remedy) from None
        sites[f"site {number}"] = Candidate(keys[site.node], option.inputs, site.name, option.priced)
    return replace(scenario, sites=sites, own_keys=own_keys)


def _rows_with_workbooks(study: ScreenStudy, top: int, keys: Sequence[str]) -> list[tuple[int, str]]:
    """By the scenario's number and the row's label."""
    rows = []
    for number, ranking in enumerate(study.rankings):
        sites = ranking.scenario.sites
        named = [row for key in keys for row in [row for row in sites if sites[row].key == key] or [key]]
        rows += [(number, row) for row in dict.fromkeys([*ranking.places.index[:top], *named])]
    return rows


def _reports(
    store: Store, study: ScreenStudy, rows: Sequence[tuple[int, str]], warnings: list[str], progress: Progress
) -> Iterator[tuple[tuple[int, str], Report]]:
    """Each row's own study. A node that cannot have one adds to `warnings`."""
    dropdown = dropdown_names(store) if rows else []
    plain = set(dropdown)
    for done, (number, row) in enumerate(rows):
        progress("Saving the nodes' workbooks", done, len(rows))
        ranking = study.rankings[number]
        inputs, candidate = study.own_inputs(ranking, row), ranking.scenario.candidate(row)
        name = study.selection.stored[candidate.key].name
        inputs = replace(inputs, node=name) if name in plain else inputs
        try:
            if row in ranking.table.index and ranking.table.at[row, "status"] == FAILED:
                raise PriceError(str(ranking.table.at[row, "note"]))
            if not candidate.priced:
                raise PriceError(f"The contract has no price for {inputs.duration_hours:g} hours.")
            yield (number, row), Report(inputs, study_node(store, inputs).work_out(), dropdown)
        except PriceError as error:
            warnings.append(f"{name} has no workbook. {error}")


def _one_table(study: ScreenStudy, workbooks: Mapping[tuple[int, str], Path]) -> pd.DataFrame:
    """Each row says what it is of, since a CSV has nowhere else to."""
    parts = []
    for number, ranking in enumerate(study.rankings):
        scenario, table, days = ranking.scenario, ranking.table, ranking.calendar.days
        part = table.assign(
            ranked_places=len(ranking.places),
            ranked_among=study.selection.description or "all nodes",
            operator=study.selection.operator,
            **{key: getattr(scenario.inputs, key) for key in ("preset", "strategy") if key not in scenario.own_keys},
            ranked_by=ranking.ranked_by,
            start_date=table["recent_start_date"].where(table["on_market_year"], str(days[0])),
            end_date=table["recent_end_date"].where(table["on_market_year"], str(days[-1])),
            recent_start_date=table["recent_start_date"].mask(table["on_market_year"], str(days[0])),
            recent_end_date=table["recent_end_date"].mask(table["on_market_year"], str(days[-1])),
            synthetic=study.synthetic,
            workbook=pd.Series({row: str(path) for (at, row), path in workbooks.items() if at == number}, dtype="str"),
        )
        if varied := scenario.option.varied:
            # CAPEX is shown as it was used, which for another duration is not as it was typed.
            part = part.assign(**{key: value for key, value in varied.items() if key != "capex_per_kw"})
            ranks = study.options["option_rank"].reindex([(number, row) for row in table.index])
            part = part.assign(scenario=scenario.option.name, option_rank=ranks.array)
            part = part[list(dict.fromkeys(["node", "scenario", *varied, "option_rank", *part.columns]))]
        parts.append(part)
    return pd.concat(parts, ignore_index=True)
