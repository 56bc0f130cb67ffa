"""A planned book's values, without a file."""

from bess_xl.sheets.engine.calculation import calculating


def calculate(book):
    with calculating(book):
        pass
