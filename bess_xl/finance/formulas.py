"""Spreadsheet formulas: how they are read, and their functions and operators on arrays of projects.

Only the model's own formulas are ever read. What users type is a value.

The last axis of a value runs over the projects, and has length 1 where they agree. The number of axes says what it is:

    a figure    () or (projects,)
    a line      (years, projects)
    a range     (cells, 1, projects), or (cells, years, projects) where it differs from year to year
    a table     (rows, columns, 1, projects)

NaN stands for an error value. Words are a `str`, and cells of which some are words or empty are `Mixed`.
"""

import math
import operator
import re
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, reduce
from statistics import NormalDist
from typing import Any

import numpy as np

_TOKEN = re.compile(r'"(?:[^"]|"")*"|\{[\w:]+\}|[\d.]+(?:[eE][-+]?\d+)?|[\w.]+\(?|<>|<=|>=|\S')
_PRECEDENCE = {"=": 1, "<>": 1, "<": 1, "<=": 1, ">": 1, ">=": 1, "&": 2, "+": 3, "-": 3, "*": 4, "/": 4, "^": 5}
_NEGATION = 6
"""In a spreadsheet -2^2 is 4."""
_TRUTH = {"TRUE": np.True_, "FALSE": np.False_}


@dataclass(frozen=True, eq=False, slots=True)
class Node:
    """A call of a function or operator, a reference to `key`, or else a constant. Equal parts are one object."""

    function: str = ""
    arguments: tuple["Node", ...] = ()
    key: str = ""
    part: str = ""
    constant: np.generic | str = ""
    keys: frozenset[str] = frozenset()
    """Every key that is read at or below it."""


@cache
def parse(formula: str) -> Node:
    tokens = deque([*_TOKEN.findall(formula), ""])
    tree = _expression(tokens)
    if list(tokens) != [""]:
        raise ValueError(f"Cannot read the formula {formula} from '{''.join(tokens)}'")
    return tree


def _expression(tokens: deque[str], above: int = 0) -> Node:
    left = _operand(tokens)
    while _PRECEDENCE.get(tokens[0], 0) > above:
        operator = tokens.popleft()
        left = _call(operator, left, _expression(tokens, _PRECEDENCE[operator]))
    return left


def _operand(tokens: deque[str]) -> Node:
    token = tokens.popleft()
    if token == "-":
        return _call("-", _leaf("0"), _expression(tokens, _NEGATION))
    if not token.endswith("("):
        return _leaf(token)
    arguments = [_expression(tokens)]
    while (separator := tokens.popleft()) == ",":
        arguments.append(_expression(tokens))
    if separator != ")":
        raise ValueError(f"{token} is not closed before '{separator}{''.join(tokens)}'")
    return arguments[0] if token == "(" else _call(token[:-1], *arguments)


@cache
def _call(function: str, *arguments: Node) -> Node:
    return Node(function, arguments, keys=frozenset().union(*(argument.keys for argument in arguments)))


@cache
def _leaf(token: str) -> Node:
    if token.startswith('"'):
        return Node(constant=token[1:-1].replace('""', '"'))
    if token in _TRUTH:
        return Node(constant=_TRUTH[token])
    if token[:1].isdigit():
        return Node(constant=np.float64(token))
    key, _, part = token.strip("{}").partition(":")
    return Node(key=key, part=part, keys=frozenset([key]))


Value = Any
_RANGE_AXES = 3


@dataclass(frozen=True, eq=False, slots=True)
class Mixed:
    numbers: Any
    """NaN in the cells that hold no number."""
    words: Any
    """What those cells hold: text, `None` if they are empty, or an array of either in the shape of `numbers`."""


EMPTY = Mixed(np.float64("nan"), None)
_WITH_WORDS = frozenset((Mixed, str))


def numbers(value: Value) -> Any:
    """With NaN for words and empty cells."""
    return value.numbers if type(value) is Mixed else EMPTY.numbers if type(value) is str else value


def contents(value: Value) -> Any:
    """Numbers, words and `None` side by side, as Python objects."""
    if type(value) is Mixed:
        return np.where(np.isnan(value.numbers), np.asarray(value.words, dtype=object), value.numbers)
    return np.asarray(value, dtype=object)


def rearranged(value: Value, move: Callable[[Any], Any]) -> Value:
    """Slice or reshape a value of any kind. A lone year or project loses its axis."""
    if type(value) not in _WITH_WORDS:
        return _narrowed(move(value))
    value = Mixed(EMPTY.numbers, value) if type(value) is str else value
    moved = _narrowed(move(value.numbers))
    return Mixed(moved, _narrowed(move(value.words)) if isinstance(value.words, np.ndarray) else value.words)


def choose(condition: Any, first: Value, second: Value) -> Value:
    chosen = np.where(condition, numbers(first), numbers(second))
    words = [each if type(each) is str else each.words for each in (first, second) if type(each) in _WITH_WORDS]
    if not words:
        return chosen
    if not any(isinstance(each, np.ndarray) for each in words) and words[0] == words[-1]:
        return Mixed(chosen, words[0])
    either = np.where(condition, np.asarray(words[0], dtype=object), np.asarray(words[-1], dtype=object))
    return Mixed(chosen, np.broadcast_to(either, chosen.shape))


def _narrowed(array: Any) -> Any:
    if array.ndim == 2 and len(array) == 1:
        array = array[0]
    return array[0] if array.shape == (1,) else array


def _filled(value: Value, empty: float = 0.0, text: float = math.nan) -> Any:
    """As numbers. By default as arithmetic reads it, to which an empty cell is zero and text an error."""
    if type(value) is np.float64:
        return value
    if type(value) is Mixed:
        return np.where(np.isnan(value.numbers), np.where(np.equal(value.words, None), empty, text), value.numbers)  # type: ignore[call-overload]
    if type(value) is str:
        return np.float64(text)
    return value.astype(float) if value.dtype.kind == "b" else value


def _on_numbers(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values: function(*map(_filled, values))


def _arithmetic(function: Callable[[Any, Any], Any]) -> Callable[[Value, Value], Any]:
    """`_on_numbers` for two values, which is most of what a model does."""
    return lambda first, second: function(_filled(first), _filled(second))


def _ordering(compare: Callable[[Any, Any], Any]) -> Callable[[Value, Value], Any]:
    """Text counts as more than any number."""
    return lambda first, second: compare(_filled(first, text=math.inf), _filled(second, text=math.inf))


def _same_content(first: object, second: object) -> bool:
    if first is None or second is None:
        return not (first or second)
    return first.lower() == second.lower() if isinstance(first, str) and isinstance(second, str) else first == second


def _equal(first: Value, second: Value) -> Any:
    if type(first) is str and type(second) is str:
        return np.bool_(_same_content(first, second))
    if _WITH_WORDS.isdisjoint((type(first), type(second))):
        return first == second
    return np.asarray(np.frompyfunc(_same_content, 2, 1)(contents(first), contents(second)), dtype=bool)[()]


def _over_cells(function: np.ufunc, values: Any) -> Any:
    """Combine all the cells of figures, lines and ranges, year by year."""
    return reduce(function, [_narrowed(_reduced(function, v)) if v.ndim == _RANGE_AXES else v for v in values])


def _reduced(function: np.ufunc, cells: Any) -> Any:
    """numpy's order of adding follows the memory. Each project's cells are laid out as if it were not in a batch."""
    if function is np.add and cells.shape[1] == 1:
        return np.ascontiguousarray(cells.T).sum(axis=-1).T
    return function.reduce(cells)


def _extreme(function: np.ufunc, ignored: float) -> Callable[..., Any]:
    def extreme(*values: Value) -> Any:
        found = _over_cells(function, [_filled(value, ignored, ignored) for value in values])
        return np.where(found == ignored, 0.0, found)[()] if _WITH_WORDS.issuperset(map(type, values)) else found

    return extreme


def _sum(*values: Value) -> Any:
    return _over_cells(np.add, (_filled(value, text=0.0) for value in values))


def _is_number(value: Value) -> Any:
    return np.isfinite(numbers(value))


def _if_error(value: Value, otherwise: Value) -> Value:
    return (
        value if type(value) in _WITH_WORDS or (sound := np.isfinite(value)).all() else choose(sound, value, otherwise)
    )


def _divide(top: Any, bottom: Any) -> Any:
    return top / (bottom if (bottom.all() if bottom.ndim else bottom) else np.where(bottom == 0, np.nan, bottom))


def _round(number: Any, decimals: Any) -> Any:
    """Halves go away from zero."""
    return np.trunc(number * 10**decimals + np.copysign(0.5, number)) / 10**decimals + 0.0


def _round_up(number: Any, decimals: Any) -> Any:
    return np.copysign(np.ceil(np.abs(number) * 10**decimals), number) / 10**decimals


def _median(first: Any, second: Any, third: Any) -> Any:
    return np.maximum(np.minimum(first, second), np.minimum(np.maximum(first, second), third))


def _index(cells: Value, *places: Value) -> Value:
    """A range takes its last place alone. A place outside the cells is an error."""
    *sizes, _, projects = numbers(cells).shape
    wanted = [_filled(place) for place in places[-len(sizes) :]]
    inside = reduce(
        operator.and_, ((place >= 1) & (place < size + 1) for place, size in zip(wanted, sizes, strict=True))
    )
    whole = inside.all()
    at = [(place if whole else np.where(inside, place, 1)).astype(np.intp) - 1 for place in wanted]
    found = rearranged(cells, lambda array: array[(*at, 0, np.arange(projects))])
    return found if whole else choose(inside, found, EMPTY.numbers)


def _match(value: Value, cells: Value, kind: Any) -> Any:
    """With `kind` 1, the last of rising cells that is not above the value; with 0, the first that equals it."""
    if kind:
        found = _sum(numbers(cells) <= _filled(value))
    else:
        same = _equal(cells, value)
        found = _narrowed(same.any(axis=0) * (same.argmax(axis=0) + 1.0))
    return np.where(found > 0, found, np.nan)[()]


def _average_if(cells: Value, wanted: Value, averaged: Value) -> Any:
    same = _equal(cells, wanted)
    return _divide(_narrowed(np.einsum("k...,k...->...", same, _filled(averaged))), _sum(same))


def _discounted(rate: Any, cash: Any, first: int) -> tuple[Any, Any]:
    """Each cell's year, counted from `first`, and what the cell is worth in year 0."""
    years = np.arange(first, first + len(cash), dtype=float)[:, None, None]
    return years, cash * np.exp(years * -np.log1p(rate))


def _irr(cash: Any, rate: Any) -> Any:
    """Newton's method, from a guess that is already close."""
    for _ in range(2):
        years, values = _discounted(rate, cash, 0)
        rate = rate + (1 + rate) * _divide(_sum(values), _sum(values * years))
    return rate


def _annuity_value(rate: Any, years: Any, payment: Any) -> Any:
    return -payment * np.where(rate == 0, years, (1 - (1 + rate) ** -years) / rate)[()]


def _normal_quantile(share: float) -> float:
    return NormalDist().inv_cdf(share) if 0 < share < 1 else math.nan


def _on_each(function: Callable[..., object], *, gives_text: bool = False) -> Callable[..., Value]:
    """For what numpy does not have."""

    def apply(*values: Value) -> Value:
        found = np.frompyfunc(function, len(values), 1)(*map(contents, values))
        if not gives_text:
            return np.asarray(found, dtype=float)[()]
        return found if isinstance(found, str) else Mixed(np.full(found.shape, np.nan), found)

    return apply


FUNCTIONS: dict[str, Callable[..., Value]] = {
    "+": _arithmetic(operator.add),
    "-": _arithmetic(operator.sub),
    "*": _arithmetic(operator.mul),
    "/": _arithmetic(_divide),
    "^": _arithmetic(operator.pow),
    "=": _equal,
    "<>": lambda first, second: ~_equal(first, second),
    "<": _ordering(operator.lt),
    "<=": _ordering(operator.le),
    ">": _ordering(operator.gt),
    ">=": _ordering(operator.ge),
    "&": _on_each(lambda first, second: (first or "") + (second or ""), gives_text=True),
    "TRIM": _on_each(lambda text: " ".join(text.split()), gives_text=True),
    "LEFT": _on_each(lambda text, count: text[: int(count)], gives_text=True),
    "FIND": _on_each(lambda part, text: text.find(part) + 1 or math.nan),
    "AND": lambda *values: _over_cells(np.logical_and, values),
    "OR": lambda *values: _over_cells(np.logical_or, values),
    "NOT": np.logical_not,
    "IFERROR": _if_error,
    "ISNUMBER": _is_number,
    "N": lambda value: _filled(value, text=0.0)[()],
    "SUM": _sum,
    "SUMPRODUCT": lambda *values: _sum(reduce(operator.mul, (_filled(value, text=0.0) for value in values))),
    "COUNT": lambda *values: _sum(*map(_is_number, values)),
    "COLUMNS": lambda cells: np.float64(len(numbers(cells))),
    "COUNTIF": lambda cells, wanted: _sum(numbers(cells) == wanted),
    "AVERAGEIF": _average_if,
    "MIN": _extreme(np.minimum, math.inf),
    "MAX": _extreme(np.maximum, -math.inf),
    "MEDIAN": _on_numbers(_median),
    "INDEX": _index,
    "MATCH": _match,
    "ABS": _on_numbers(np.abs),
    "INT": _on_numbers(np.floor),
    "MOD": _on_numbers(np.mod),
    "ROUND": _on_numbers(_round),
    "ROUNDUP": _on_numbers(_round_up),
    "SQRT": _on_numbers(np.sqrt),
    "EXP": _on_numbers(np.exp),
    "LN": _on_numbers(np.log),
    "NORMSDIST": _on_numbers(lambda score: _on_each(math.erfc)(-score / math.sqrt(2)) / 2),
    "NORMSINV": _on_numbers(_on_each(_normal_quantile)),
    "NPV": _on_numbers(lambda rate, cash: _sum(_discounted(rate, cash, 1)[1])),
    "IRR": _on_numbers(_irr),
    "PV": _on_numbers(_annuity_value),
}
"""All that a row may use, besides IF. MEDIAN takes three values, and COUNTIF and AVERAGEIF test for a number."""
