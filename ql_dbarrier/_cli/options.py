"""The flags that the commands share."""

from collections.abc import Callable
from typing import Any

import click

from .._books.layout import MARKS, settings_of
from .._books.messages import BookError
from .._books.settings import KEYWORDS, Settings, flag
from .._contract.words import WORD_TERMS, Knock, Method, Payoff
from .messages import Unusable

_TERM_HELP = {
    "spot": "Price of the underlying now.",
    "strike": "Needed by the payoffs that use one.",
    "lower": "Lower barrier; 0 or left out for none.",
    "upper": "Upper barrier; inf or left out for none.",
    "expiry": "Years, a tenor such as 6M, or a date with --date.",
    "rate": "Continuous interest rate, as 0.05 or 5%.",
    "dividend": "Continuous yield; the foreign rate in FX.  [default: 0]",
    "vol": "Volatility, as 0.2 or 20%.",
    "cash": "Amount of a cash or gap payoff.  [default: 1]",
    "power": "The payoff is on spot to this power.  [default: 1]",
    "rebate": "Owed on a knock-out, or at expiry if a knock-in is never touched.  [default: 0]",
    "rebate_lower": "The lower barrier's own knock-out rebate.",
    "rebate_upper": "The upper barrier's own knock-out rebate.",
    "lower_growth": "Continuous growth of the lower barrier.  [default: 0]",
    "upper_growth": "Continuous growth of the upper barrier.  [default: 0]",
    "payoff": f"{', '.join(map(str, Payoff))}; or a product such as DNT.  [default: call]",
    "knock": f"{', '.join(map(str, Knock))}.  [default: out]",
    "out_after_in": "For kiko and koki: the knock-out barrier stays live after the knock-in.",
    "rebate_at": "When knock-out rebates are paid: hit or expiry.  [default: hit]",
    "touched": "The barrier touched first, before today: lower or upper.",
    "monitoring": "A number of checks, or hourly, daily, weekly, monthly.  [default: continuous]",
    "monitoring_dates": "The times of the checks, as '0.1; 3M; 2027-06-15'.",
    "payment_date": "With --market: when what is owed at expiry is paid.  [default: its delivery]",
    "window": "Times between which the barriers are live, as 0.1:0.4 or 1M:3M.",
    "barrier_steps": "New levels from each time on, as '0.25:85:115; 6M:90:110'.",
    "cash_dividends": "Drops in spot, as '0.25:1.5; 9M:1.5'.",
    "model": "heston or black_scholes.  [default: heston if its parameters are given]",
    "v0": "Heston: variance now. The five parameters take the place of --vol.",
    "kappa": "Heston: speed of mean reversion.",
    "theta": "Heston: long-run variance.",
    "sigma": "Heston: volatility of variance.",
    "rho": "Heston: correlation of spot and variance.",
    "method": f"{', '.join(map(str, Method))}; with --market, auto, black_scholes or vanna_volga.",
}
_METAVARS = dict.fromkeys((*WORD_TERMS, "monitoring", "method", "model"), "WORD") | {
    "monitoring_dates": "TIME;...",
    "payment_date": "DATE",
    "window": "START:END",
    "barrier_steps": "TIME:LOWER:UPPER;...",
    "cash_dividends": "TIME:AMOUNT;...",
}

BOOK = click.Path(exists=True, dir_okay=False, allow_dash=True)
FILE = click.Path(dir_okay=False, readable=False)

Decorator = Callable[[Any], Any]


class GroupedOption(click.Option):
    def __init__(self, *args: Any, group: str, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.group = group


class GroupedCommand(click.Command):
    """Lists its options under headings, and ends with status 2 on a book that cannot be used."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BookError as error:
            raise Unusable(str(error)) from None

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                groups.setdefault(getattr(parameter, "group", "Options"), []).append(record)
        for title, records in groups.items():
            with formatter.section(title):
                formatter.write_dl(records)


def _group(title: str, options: dict[str, dict[str, Any]]) -> Decorator:
    def decorate(command: Any) -> Any:
        for names, details in reversed(options.items()):
            command = click.option(*names.split(), cls=GroupedOption, group=title, **details)(command)
        return command

    return decorate


def _term(keyword: str) -> dict[str, Any]:
    if keyword == "out_after_in":
        return {"is_flag": False, "flag_value": "true", "metavar": "[true|false]", "help": _TERM_HELP[keyword]}
    return {"metavar": _METAVARS.get(keyword, "X"), "help": _TERM_HELP[keyword]}


term_options = _group("Terms", {flag(keyword): _term(keyword) for keyword in KEYWORDS})
cell_options = _group(
    "Dates and numbers",
    {
        "--date": {"metavar": "DATE", "help": "Valuation date, as 2027-01-15 or today, for expiries that are dates."},
        "--day-count": {
            "metavar": "NAME",
            "help": "ACT/365F, ACT/360, ACT/ACT, 30/360, 30E/360 or NL/365.  [default: ACT/365F]",
        },
        "--date-order": {
            "type": click.Choice(["dmy", "mdy", "ymd"], case_sensitive=False),
            "help": "Settles dates such as 03/04/2027.",
        },
        "--decimal": {
            "type": click.Choice(list(MARKS), case_sensitive=False),
            "metavar": "[point|comma]",
            "help": "Settles numbers such as 1,234.",
        },
        "--percent": {"multiple": True, "metavar": "TERMS", "help": "Terms in which 20 means 20%, as in vol,rate."},
        "--as-written": {"is_flag": True, "help": "Accept unlikely numbers, such as a volatility of 20."},
    },
)
market_options = _group(
    "FX markets",
    {
        "--market": {"metavar": "FILE", "type": FILE, "help": "FX quotes, in place of spot, the rates and vol."},
        "--pair": {"metavar": "PAIR", "help": "The currency pair, if no column gives it."},
    },
)
_reading_options = _group(
    "Reading a book",
    {
        "--layout": {
            "metavar": "FILE.toml",
            "help": "What the book's columns and words mean. Nothing is then guessed.",
        },
        "--map mapped": {"multiple": True, "metavar": "COLUMN=TERM", "help": "Read a column as a term. Repeatable."},
        "--ignore ignored": {"multiple": True, "metavar": "COLUMN", "help": "Only pass a column through. Repeatable."},
        "--sheet": {"metavar": "NAME", "help": "The workbook's sheet, if several hold books."},
        "--delimiter": {"metavar": "CHARACTER", "help": "What separates cells, if not , ; | or a tab."},
        "--encoding": {"metavar": "NAME", "help": "The code page, if not UTF-8, UTF-16 or cp1252."},
    },
)


def book_options(command: Any) -> Any:
    return market_options(_reading_options(command))


def refuse_market(command: click.Command, reason: str) -> None:
    """For a command that cannot use a market, so that it says why."""

    def refuse(context: click.Context, parameter: click.Parameter, given: str | None) -> None:
        if given is not None:
            raise Unusable(f"{command.name} cannot take --market: {reason}")

    others = [each for each in command.params if each.name != "market"]
    command.params = [*others, click.Option(["--market"], hidden=True, expose_value=False, callback=refuse)]


def output_options(command: Any) -> Any:
    command = click.option(
        "--guard-formulas", is_flag=True, help="In CSV and TSV, write an apostrophe before cells such as =1+1."
    )(command)
    command = click.option(
        "--format",
        "form",
        type=click.Choice(["table", "csv", "tsv", "json", "xlsx", "parquet"], case_sensitive=False),
        help="Overrides the format that OUT's name or the terminal implies.",
    )(command)
    return click.option(
        "-o",
        "--output",
        metavar="OUT",
        type=click.Path(dir_okay=False, readable=False, allow_dash=True),
        help="Write to a .csv, .tsv, .json, .xlsx or .parquet file.",
    )(command)


def settings_from(options: dict[str, Any]) -> Settings:
    given = {name: value for name, value in options.items() if value not in (None, ())}
    terms = {keyword: given.pop(keyword) for keyword in (*KEYWORDS, "pair") if keyword in given}
    given["mapped"] = [pair.rpartition("=")[::2] for pair in given.get("mapped", ())]
    if wrong := [pair for pair in options.get("mapped", ()) if "=" not in pair[1:]]:
        raise Unusable(f"--map takes COLUMN=TERM, got {wrong[0]!r}")
    given["percent"] = [name for names in given.get("percent", ()) for name in names.split(",")]
    return settings_of(terms, **given)
