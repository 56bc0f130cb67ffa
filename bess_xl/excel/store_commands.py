"""The commands that change or search the store: prices, outlooks, nodes, and which store is used."""

import contextlib
import inspect
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from bess_xl.errors import BessError, InputError
from bess_xl.excel.dialogs import Declined, Dialogs, paragraphs
from bess_xl.excel.messages import in_excel_words
from bess_xl.jobs import database, download, nodes, outlooks, prices
from bess_xl.jobs.import_preview import ImportPreview
from bess_xl.jobs.importing import ImportReport
from bess_xl.markets.download import ACCOUNTS, Account, account_of
from bess_xl.markets.operators import DEFAULT_OPERATOR, OPERATORS, either
from bess_xl.markets.outlook import SPREAD_UNITS
from bess_xl.markets.records import some_names
from bess_xl.progress import Progress

_QUESTIONS = {
    "--market": ("Which market are these prices from: day_ahead or real_time?", "day_ahead"),
    "--operator": (f"Whose prices are these: {either(OPERATORS)}?", DEFAULT_OPERATOR.name),
    "--timezone": (
        "Which clock do the times follow? For example CPT (Central, with summer time), EST or UTC.",
        DEFAULT_OPERATOR.clock.option,
    ),
    "--date-order": ("Are dates written month first (mdy) or day first (dmy)?", "mdy"),
    "--columns": ("Which columns hold power prices in $/MWh? Type their headings, with commas between.", ""),
    "--node": ("What is the node called?", ""),
    "--unit": (f"The spreads are in dollars per what: {', '.join(SPREAD_UNITS)}?", ""),
    "--case": ("Which case should be loaded?", ""),
    "--years": ("Which years should be loaded? Write them like 2028-2047.", ""),
}
"""For each flag, a question and the answer to suggest."""
_NODES_SHOWN = 20
_EVERY = "all"
_OWN_STORE = "own"
_KEPT = "It is kept in the system's credential store."


def import_prices(dialogs: Dialogs) -> None:
    """Nothing is written until the user has seen what would be stored and replaced."""
    load = partial(prices.import_prices, dialogs.files())
    preview, answers = _rehearse(dialogs, load)
    assert isinstance(preview, ImportPreview)
    if preview.added or preview.changed or preview.facts or preview.projects:
        replaced = f", and replace {preview.changed:,} that are stored" * bool(preview.changed)
        shown = [*paragraphs(preview.lines()), *_notices(preview)]
        plants = f" and {preview.projects:,} queued or operating plants" * bool(preview.projects)
        question = f"Add {preview.added:,} prices{plants}{replaced}?"
        with _changing_store(dialogs, question, shown, risky=bool(preview.changed)) as progress:
            report = load(progress=progress, **answers)
    else:
        report = preview
    summary = f"Prices: {report.added:,} added, {report.changed:,} changed, {report.unchanged:,} already in the store."
    summary += f" Queued and operating plants: {report.projects:,}." * bool(report.projects)
    dialogs.tell(summary, _notices(report), alarming=bool(report.left_out))


def find_node(dialogs: Dialogs) -> None:
    typed = dialogs.text(
        "Where is the site? Type a substation, a PSS/E bus number, a county, part of a node's name, "
        "or a latitude and longitude such as 32.74,-101.95."
    )
    table = nodes.list_nodes(near=typed) if nodes.is_position(typed) else nodes.list_nodes(typed)
    found = table.drop_duplicates(["operator", "node"]).to_dict("records")
    lines = []
    for row in found[:_NODES_SHOWN]:
        facts = [f"{row['distance_km']:,.1f} km"] if "distance_km" in row else []
        facts += [f"found by {row['found_by']}"] if "found_by" in row else []
        lines.append(f"{row['node']}: " + ", ".join([*facts, "has prices" if row["prices"] else "no prices stored"]))
    more = f" These are the first {_NODES_SHOWN}." * (len(found) > _NODES_SHOWN)
    message = f"Nodes found: {len(found):,}.{more}" + " Type or pick one on the Inputs sheet." * bool(found)
    dialogs.tell(message, ["\n".join(lines)] * bool(lines) + list(map(in_excel_words, table.attrs["warnings"])))


def remove_prices(dialogs: Dialogs) -> None:
    def ask(question: str, suggestion: str = _EVERY) -> str | None:
        answer = dialogs.text(f"{question} Type {_EVERY} for no limit.", suggestion).strip()
        return None if answer.lower() == _EVERY else answer

    names = ask("Remove the prices of which nodes? Put a semicolon between two names.", "") or ""
    choice = {
        "node": [name for name in names.split(";") if name.strip()],
        "market": ask("Of which market: day_ahead or real_time?"),
        "start": ask("From which day? Write it like 2023-01-01."),
        "end": ask("To which day, included?"),
    }
    shown, answers = _rehearse(dialogs, database.remove_prices, **choice)
    question = f"Remove these {shown.prices:,} prices? Only loading them again brings them back."
    with _changing_store(dialogs, question, shown.lines()) as progress:
        removed = database.remove_prices(revision=shown.revision, progress=progress, **answers)
    dialogs.tell(f"{removed.prices:,} prices were removed. Saved studies keep their results.")


def download_prices(dialogs: Dialogs) -> None:
    account = account_of(dialogs.text(f"Download from which operator: {either(ACCOUNTS)}?", DEFAULT_OPERATOR.name))
    all_nodes = dialogs.confirm(
        "Download every node?\n\nYes: every node. It needs a free account and can take hours.\nNo: the hubs only."
    )
    start = dialogs.text("From which day? Write it like 2023-01-01, or keep automatic.", "automatic")
    if all_nodes or account.needed_for_hubs:
        _ask_for_account(dialogs, account)
    with _changing_store(dialogs) as progress:
        report = download.download_prices(account.operator, start=start, all_nodes=all_nodes, progress=progress)
    dialogs.tell(report.summary(), list(map(in_excel_words, report.warnings)))


def database_settings(dialogs: Dialogs) -> None:
    try:
        current = database.current_database()
    except BessError:  # this is where a bad setting gets mended
        current = _OWN_STORE
    typed = dialogs.text(
        "Where are the prices kept? Give a file's path, a URL such as mssql://SERVER/DATABASE, "
        f"or {_OWN_STORE} for your own store on this computer. Leave any password out: it is asked for next.",
        current,
    ).strip()
    password = None
    login = typed.partition("://")[2].rpartition("@")[0]
    if login and ":" not in login and dialogs.confirm(f"Enter a password for {login}? No keeps the one saved."):
        password = dialogs.secret(f"Enter the password for {login}. {_KEPT}")
    message = database.choose_database(None if typed.lower() == _OWN_STORE else typed, password=password)
    dialogs.store_changed()
    dialogs.tell(in_excel_words(message))


@contextlib.contextmanager
def _changing_store(
    dialogs: Dialogs, question: str = "", details: list[str] | None = None, *, risky: bool = True
) -> Iterator[Progress]:
    """Asks first. What shows the store follows it, also after a failure or a cancel, which may leave some prices."""
    if question and not dialogs.confirm(question, details, risky=risky):
        raise Declined
    try:
        with dialogs.progress() as progress:
            yield progress
    finally:
        dialogs.store_changed()


def _notices(report: ImportReport) -> list[str]:
    return [in_excel_words(text) for text in dict.fromkeys(report.refused + report.left_out + report.notices)]


def _ask_for_account(dialogs: Dialogs, account: Account) -> None:
    try:
        account.read()
    except InputError:
        question = f"This needs a free {account.operator} API account, from {account.sign_up}"
    else:
        if dialogs.confirm(f"Use the {account.operator} API account that is saved? No lets you enter another."):
            return
        question = f"The account is from {account.sign_up}"
    parts = {}
    for part in account.parts:
        ask = dialogs.text if part == "username" else dialogs.secret
        parts[part] = ask(f"{question}\n\nEnter its {part}. {_KEPT}")
    account.save(parts)


_NONE_STORED = "The price store has no outlook. Load one with Load Outlook."


def load_outlook(dialogs: Dialogs) -> None:
    """Nothing is written until the user has seen what was read, and what it would replace."""
    paths = dialogs.files()
    name = dialogs.text(
        "What should this outlook be called? The name of a stored outlook adds to it or replaces it.",
        re.sub(r"[,;]", " ", Path(paths[0]).stem),
    )
    load = partial(outlooks.import_outlook, paths, name, dollar_year=_dollar_year(dialogs))
    shown, answers = _rehearse(dialogs, load, replace=True)
    before = shown.replaced.series if shown.replaced else ()
    if others := [series.node for series in before if not shown.outlook.series_named(series.node)]:
        keep = (
            f"The outlook also has {some_names(others)}. Keep that?\n\nYes: add the new series.\nNo: replace it whole."
        )
        if dialogs.confirm(keep):
            shown, answers = _rehearse(dialogs, load, **answers | {"replace": False})
    details = [*paragraphs(shown.lines()), *map(in_excel_words, shown.notices)]
    question = f"{'Replace these series of' if shown.replaced else 'Store'} the outlook {shown.outlook.name}?"
    with _changing_store(dialogs, question, details, risky=bool(shown.replaced)) as progress:
        stored = load(progress=progress, **answers).outlook
    dialogs.tell(f"The outlook {stored.name} is stored. Type its name in the Outlook cell, and press Run Model.")


def list_outlooks(dialogs: Dialogs) -> None:
    stored = [outlooks.describe_outlook(outlook) for outlook in outlooks.list_outlooks()]
    dialogs.tell("\n\n".join(stored) or _NONE_STORED)


def remove_outlook(dialogs: Dialogs) -> None:
    names = [outlook.name for outlook in outlooks.list_outlooks()]
    if not names:
        raise InputError(_NONE_STORED)
    name = dialogs.text(f"Stored outlooks: {', '.join(names)}.\n\nRemove which?", names[0] if len(names) == 1 else "")
    outlook = outlooks.remove_outlook(name, dry_run=True)
    with _changing_store(dialogs, "Remove this outlook?", [outlooks.describe_outlook(outlook)]):
        outlooks.remove_outlook(outlook.name)
    dialogs.tell(f"The outlook {outlook.name} is removed. Saved studies keep their results.")


def _dollar_year(dialogs: Dialogs) -> int | None:
    """Always asked, because real dollars that are taken as nominal lose every year's inflation."""
    question = (
        "Is it in real dollars? Then type their year, such as 2026. "
        "Type no if it is in nominal dollars, or if the files themselves say."
    )
    while not re.fullmatch(r"no?|nominal|\d{4}", answer := dialogs.text(question, "no").strip().lower()):
        question = "Type the year of the real dollars with four digits, or no."
    return int(answer) if answer.isdigit() else None


Preview = TypeVar("Preview")
_ASSUMPTION = re.compile(r"(.*) If (?:they are|it is) not, give (--[a-z-]+).*", re.DOTALL)


def _rehearse(dialogs: Dialogs, job: Callable[..., Preview], **answers: Any) -> tuple[Preview, dict[str, Any]]:
    """Repeat a dry run until no question is open. Returns its last report, and the answers as keyword arguments."""
    flags = [flag for flag in _QUESTIONS if _keyword(flag) in inspect.signature(job).parameters]
    confirmed: set[str] = set()
    asked: set[str] = set()
    while True:
        try:
            with dialogs.progress() as progress:
                preview = job(dry_run=True, progress=progress, **answers)
        except BessError as error:
            if not _ask_first(dialogs, flags, [str(error)], answers, asked):
                raise
            continue
        messages = list(getattr(preview, "refused", []))
        for notice in getattr(preview, "notices", []):
            assumption = _ASSUMPTION.fullmatch(notice)
            if assumption and assumption[2] not in confirmed and _keyword(assumption[2]) not in answers:
                if not dialogs.confirm(f"{assumption[1]}\n\nIs that right? Nothing has been stored yet."):
                    messages.insert(0, notice)
                    break
                confirmed.add(assumption[2])
        if not _ask_first(dialogs, flags, messages, answers, asked):
            return preview, answers


def _ask_first(
    dialogs: Dialogs, flags: list[str], messages: list[str], answers: dict[str, Any], asked: set[str]
) -> bool:
    """Ask the first open question that a message raises. False if there is none."""
    for message in messages:
        for flag in re.findall(r"--[a-z-]+", message):
            if flag not in flags or (key := _keyword(flag)) in answers and (key != "columns" or message in asked):
                continue
            asked.add(message)
            # The rows of a table stand before the remedy, which speaks of the command line.
            shown = message.rpartition("\n")[0] if key == "columns" and "\n" in message else message
            answer = dialogs.text(f"{shown[:800]}\n\n{_QUESTIONS[flag][0]}", _QUESTIONS[flag][1]).strip()
            answers[key] = f"{answers[key]},{answer}" if key in answers else answer  # each header has its own columns
            return True
    return False


def _keyword(flag: str) -> str:
    return flag.removeprefix("--").replace("-", "_")
