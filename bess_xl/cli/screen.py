"""The commands `screen` and `compare`."""

import math
import re
import sys
import textwrap
from pathlib import Path
from typing import Annotated

import typer

import bess_xl
from bess_xl.cli import options
from bess_xl.cli.console import answer, dollars, print_json, print_table, warn, with_progress
from bess_xl.markets.operators import either

_SHOWN, _OPTIONS_SHOWN, _WIDTH = 10, 30, 110
_INDENT = "  "
_LIST_SUFFIXES = (".txt", ".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")

Vary = Annotated[
    list[str] | None,
    typer.Option(metavar="KEY=A,B", help="Try each value, as in duration_hours=1,2,4. Repeat for every combination."),
]


def screen(
    first: options.First = None,
    last: options.Last = None,
    preset: options.Preset = None,
    inputs_file: options.InputsFile = None,
    assignments: options.Assignments = None,
    hubs: Annotated[
        list[str] | None, typer.Option("--hub", metavar="HUB", help="Only this hub's nodes. Repeatable.")
    ] = None,
    names: Annotated[
        list[str] | None,
        typer.Option("--name", metavar="TEXT", help="Only names that contain this, or match it with * and ?."),
    ] = None,
    sites: Annotated[
        str | None,
        typer.Option(
            metavar="FILE|A,B",
            help="Only these nodes: names, or a text, CSV or Excel file, whose columns may be inputs.",
        ),
    ] = None,
    operator: Annotated[str | None, typer.Option(help=f"{either()}, where the store has several.")] = None,
    min_coverage: Annotated[
        str, typer.Option(metavar="SHARE", help="The share of the period's days that a node needs for a rank.")
    ] = "100%",
    formats: Annotated[
        list[str] | None, typer.Option("--format", help="xlsx (default), csv, parquet or json. Repeatable.")
    ] = None,
    workbooks: Annotated[
        str, typer.Option(metavar="N|FILE|A,B", help="Also save the workbooks of the top N places, or of a list.")
    ] = "0",
    macros: options.Macros = True,
    vary: Vary = None,
    exact: Annotated[bool, typer.Option("--exact", help="Estimate no node, however long that takes.")] = False,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this dask.distributed cluster.")
    ] = None,
    premium_test: Annotated[
        bool, typer.Option("--premium-test", help="Rank nothing; test how long this store's premiums have lasted.")
    ] = False,
    db: options.Db = None,
    out: options.Out = Path(),
    as_json: options.Json = False,
) -> None:
    """Rank every node in the store and save Node_Screen.xlsx."""
    from bess_xl.dispatch.panel import Accuracy, is_slow
    from bess_xl.jobs.inputs import gather_inputs, read_inputs_file
    from bess_xl.jobs.screen_files import json_lines
    from bess_xl.studies.options import read_vary

    typed = options.typed_inputs(assignments, preset=preset, start_date=first, end_date=last)
    # What was typed is passed on, and not the inputs that it resolves to, so that it holds under a varied preset.
    typed = (read_inputs_file(inputs_file) if inputs_file else {}) | typed
    if premium_test:
        tested = with_progress(bess_xl.premium_test)(db=db, operator=operator, decay=gather_inputs(typed).premium_decay)
        answer(as_json, tested.figures(), str(tested))
        return
    if is_slow(gather_inputs(typed), Accuracy.EXACT if exact else Accuracy.ESTIMATE):
        warn(["These inputs take a linear program at each node: seconds a node. Filter the nodes, or use --scheduler."])
    finished = with_progress(bess_xl.screen)(
        inputs=typed,
        db=db,
        out=out,
        formats=formats or "xlsx",
        operator=operator,
        hubs=hubs or (),
        names=names or (),
        sites=None if sites is None else _file_or_names(sites),
        min_coverage=min_coverage,
        workbooks=int(workbooks) if re.fullmatch(r"0|-?[1-9]\d*", workbooks) else _file_or_names(workbooks),
        macros=macros,
        vary=read_vary(vary or []),
        exact=exact,
        scheduler=scheduler,
    )
    warn(finished.warnings)
    if as_json:
        sys.stdout.writelines(json_lines(finished.table))
    else:
        _print_best(finished)
    for path in [*finished.files, *finished.node_workbooks]:
        print(f"Saved {path}", file=sys.stderr if as_json else sys.stdout)


def compare(
    files: Annotated[list[Path], typer.Argument(help="Saved workbooks, TOML files, a list of sites, or nodes.")],
    vary: Vary = None,
    first: options.First = None,
    last: options.Last = None,
    preset: options.Preset = None,
    inputs_file: options.InputsFile = None,
    assignments: options.Assignments = None,
    pdf: options.Pdf = False,
    workbooks: Annotated[int, typer.Option(metavar="N", help="Also save the workbooks of the best N options.")] = 0,
    macros: options.Macros = True,
    db: options.Db = None,
    out: options.Out = Path(),
    as_json: options.Json = False,
) -> None:
    """Rank the options at some sites in Site_Comparison.xlsx, or say what moved between two saved workbooks."""
    from bess_xl.studies.options import read_vary

    typed = options.typed_inputs(assignments, preset=preset, start_date=first, end_date=last)
    finished = with_progress(bess_xl.compare)(
        files,
        vary=read_vary(vary or []),
        inputs=inputs_file,
        db=db,
        out=out,
        pdf=pdf,
        workbooks=workbooks,
        macros=macros,
        **typed,
    )
    warn(finished.warnings)
    if as_json:
        print_json(with_progress(finished.figures)())
    else:
        _print_options(finished)
    for path in filter(None, (finished.workbook, finished.pdf, *finished.option_workbooks)):
        print(f"Saved {path}", file=sys.stderr if as_json else sys.stdout)


def _print_options(finished: "bess_xl.Comparison") -> None:
    print(textwrap.fill(finished.recommendation, _WIDTH, break_on_hyphens=False))
    if changes := finished.changes:
        steps = [("Saved", changes.before.project_npv), *((step.cause, step.project_npv) for step in changes.steps)]
        rows = [(cause, dollars(npv)) for cause, npv in (*steps, ("Now", changes.after.project_npv))]
        print_table([("", "Project NPV"), *rows], [1], _INDENT)
        return
    comparison = finished.study
    for heading, text in comparison.reasons.items():
        print(textwrap.fill(f"{heading}: {text}", _WIDTH, subsequent_indent="  ", break_on_hyphens=False))
    table = [
        (
            str(comparison.ranks.get(one, "")),
            one.description,
            dollars(one.equity_npv),
            "none" if one.equity_npv is None else _irr(one.figures["equity_irr"]),
            dollars(one.figures["breakeven_contract_price"]),
        )
        for one in comparison.in_order[:_OPTIONS_SHOWN]
    ]
    print_table([("Rank", "Option", "Shareholder NPV", "IRR", "Breakeven $/kW-year"), *table], [2, 3, 4], _INDENT)


def _file_or_names(typed: str) -> Path | list[str]:
    if typed.lower().endswith(_LIST_SUFFIXES) or ("," not in typed and Path(typed[:250]).is_file()):
        return Path(typed)
    return [name.strip() for name in typed.split(",") if name.strip()]


def _print_best(finished: "bess_xl.Screen") -> None:
    study = finished.study
    if study.recommendation:
        print(study.recommendation)
    for ranking in study.rankings:
        days, places, name = ranking.calendar.days, ranking.places, ranking.scenario.option.name
        print(
            f"{name + ': ' if name else ''}{len(places):,} places ranked of {len(ranking.table):,} nodes, "
            f"{ranking.scenario.inputs.strategy} dispatch, {days[0]} to {days[-1]}, by {ranking.order_in_words}"
        )
        best = places[: 3 if name else _SHOWN]
        texts = [key for key in ("rank", "site", "node", "hub") if key in best and best[key].notna().any()]
        columns = {key.capitalize(): best[key].astype("str").fillna("") for key in texts}
        columns["$/MW-year"] = best["revenue_per_mw_year"].map("{:,.0f}".format)
        if ranking.has_other_latest_year:
            columns["Latest year"] = best["recent_revenue_per_mw_year"].map(dollars).str.replace("$", "")
        if best["project_npv"].notna().any():
            columns["Project NPV"] = best["project_npv"].map(dollars)
            columns["Project IRR"] = best["project_irr"].map(_irr)
            columns["Shareholder IRR"] = best["equity_irr"].map(_irr)
        print_table([list(columns), *zip(*columns.values(), strict=True)], range(len(texts), len(columns)), _INDENT)


def _irr(value: float | None) -> str:
    return "no IRR" if value is None or math.isnan(value) else f"{value:.2%}"


COMMANDS = (screen, compare)
