"""The commands `run`, `finance`, `template`, `demo` and `inputs`."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import bess_xl
from bess_xl.cli import options
from bess_xl.cli.console import answer, dollars, print_json, warn, with_progress
from bess_xl.errors import FileError

if TYPE_CHECKING:
    from bess_xl.studies.node import NodeStudy


def demo(out: options.Out = Path(), as_json: options.Json = False) -> None:
    """Make a first workbook from synthetic prices, in a store of its own."""
    finished = with_progress(bess_xl.demo, quiet_seconds=2)(out=out)
    _report(finished, as_json)


def run(
    node: Annotated[str | None, typer.Argument(help="The price node. It may come from --inputs instead.")] = None,
    first: options.First = None,
    last: options.Last = None,
    preset: options.Preset = None,
    inputs_file: options.InputsFile = None,
    assignments: options.Assignments = None,
    sensitivities: Annotated[
        bool, typer.Option("--sensitivities", help="Also fill the tables that need more dispatches.")
    ] = False,
    macros: options.Macros = True,
    pdf: options.Pdf = False,
    db: options.Db = None,
    out: options.Out = Path(),
    as_json: options.Json = False,
) -> None:
    """Study one node and save <Node>_BESS.xlsm."""
    typed = options.typed_inputs(assignments, node=node, preset=preset, start_date=first, end_date=last)
    finished = with_progress(bess_xl.run, quiet_seconds=2)(
        inputs=inputs_file, db=db, out=out, sensitivities=sensitivities, macros=macros, **typed
    )
    _report(finished, as_json, _save_pdf(finished) if pdf else None)


def finance(
    revenue: Annotated[str, typer.Option("--revenue", metavar="DOLLARS", help="Revenue in the first year.")],
    preset: options.Preset = None,
    inputs_file: options.InputsFile = None,
    assignments: options.Assignments = None,
    as_json: options.Json = False,
) -> None:
    """Returns for a given first-year revenue. Needs no prices."""
    typed = options.typed_inputs(assignments, preset=preset)
    results = bess_xl.returns(revenue, inputs=inputs_file, **typed)
    warn(results.warnings)
    answer(as_json, dataclasses.asdict(results), *_result_lines(results))


def template(
    preset: options.Preset = None,
    inputs_file: options.InputsFile = None,
    db: options.Db = None,
    out: options.Out = Path(),
    as_json: options.Json = False,
) -> None:
    """Save the workbook to start from, with the node dropdown and Run Model."""
    from bess_xl.store.opening import locate

    path = bess_xl.template(preset=preset, inputs=inputs_file, db=db, out=out)
    if db and locate(db) != locate(None):
        warn(["Run Model reads your default store, not the one given here. `bess-xl database` changes the default."])
    answer(as_json, {"workbook": str(path)}, f"Saved {path}")


def inputs() -> None:
    """List every input, with its key, limits and preset values."""
    from bess_xl.inputs.reference import reference

    print(reference(), end="")


def _save_pdf(finished: "bess_xl.Run") -> Path:
    assert finished.workbook
    try:
        return with_progress(bess_xl.save_summary_pdf, quiet_seconds=2)(finished.workbook)
    except FileError as error:
        warn(finished.warnings)
        raise FileError(f"{finished.workbook} is saved, but not its PDF. {error.cause}", error.remedy) from error


def _report(finished: "bess_xl.Run", as_json: bool, pdf: Path | None = None) -> None:
    warn(finished.warnings)
    if as_json:
        print_json(finished.figures() | ({"pdf": str(pdf)} if pdf else {}))
        return
    study = finished.study
    print(" | ".join(filter(None, [study.inputs.project_name, *study.caption.split("  ·  ")])))
    print(study.verdict)
    if study.has_returns:
        print(*_result_lines(study.results), sep="\n")
        _print_other_views(study)
    else:
        days = len(study.prices.calendar.days)
        print(f"The battery earned {dollars(finished.dispatch_revenue)} in {days:,} day{'s' * (days != 1)}.")
        if study.best_dispatch_revenue not in (None, finished.dispatch_revenue):
            print(f"With perfect foresight it would have earned {dollars(study.best_dispatch_revenue or 0)}.")
    if finished.changes:
        irrs = (each.equity_irr for each in (finished.changes.before, finished.changes.after))
        then, now = ("none" if irr is None else f"{irr:.2%}" for irr in irrs)
        print(f"{finished.changes.sentence} Shareholder IRR was {then}, and is {now}.")
        for step in finished.changes.steps:
            print(f"  {step.cause:<28}{step.project_npv / 1e6:>+11,.2f} $M  {step.detail}")
    for path in filter(None, (finished.workbook, pdf)):
        print(f"Saved {path}")


def _print_other_views(study: "NodeStudy") -> None:
    """The same project on the latest year, on each outlook that is compared, and by the thesis's method."""
    recent, in_use = study.recent, study.outlooks.figures()
    if in_use["outlook"]:
        print(f"Revenue follows the outlook {in_use['outlook']}.")
    views = [(f"the outlook {one['name']}", one) for one in in_use["outlooks"] if one["name"] != in_use["outlook"]]
    if study.recent_differs:
        views.append((f"the prices of {recent.first_day} to {recent.last_day}", recent.returns))
    for label, returns in views:
        if returns["project_npv"] is not None:
            earn = "have no IRR" if returns["equity_irr"] is None else f"earn {returns['equity_irr']:.1%}"
            print(f"On {label}, shareholders {earn} and project NPV is {dollars(returns['project_npv'])}.")
    if in_use["location_npv"]:
        print(f"Against {in_use['reference']}, the location is worth {dollars(in_use['location_npv'])} in NPV.")
    if study.neighbours.market:
        print(study.neighbours.sentence)
    if study.thesis_line:
        print(study.thesis_line)


def _result_lines(results: "bess_xl.Results") -> Iterator[str]:
    from bess_xl.finance.debt import NO_COVER
    from bess_xl.wording import say

    cover = say(NO_COVER, year=results.unserved_year).lower() if results.unserved_year else "{:.2f}x"
    for label, value, form, absent in (
        ("Shareholder IRR", results.equity_irr, "{:.2%}", "no IRR"),
        ("Project IRR", results.project_irr, "{:.2%}", "no IRR"),
        ("Project NPV", results.project_npv, "${:,.0f}", "none"),
        ("What we can pay", results.affordable_spend, "${:,.0f}", "none found"),
        ("CAPEX that meets the hurdle", results.hurdle_capex_per_kw, "${:,.0f}/kW", "none found"),
        ("Year-1 revenue", results.year1_revenue, "${:,.0f}", "none"),
        ("Shareholder payback", results.equity_payback, "{} years", "never"),
        ("Term loan", results.debt_amount or None, "${:,.0f}", "none"),
        ("Lowest cover", results.minimum_dscr, cover, ""),
        ("Lowest cover in a P90 year", results.minimum_p90_dscr, "{:.2f}x", ""),
        ("Chance of meeting the hurdle", results.chance_of_hurdle, "{:.0%}", ""),
        ("Breakeven contract price", results.breakeven_contract_price, "${:,.0f}/kW-year", "none found"),
    ):
        if shown := absent if value is None else form.format(value).replace("$-", "-$"):
            yield f"  {label:<28}{shown:>14}"


COMMANDS = (demo, run, finance, template, inputs)
