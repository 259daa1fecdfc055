"""`fertility simulate`: the models that need no data."""

from typing import TYPE_CHECKING, Annotated

import typer

from fertility.cli.options import Format, OutputFormat
from fertility.cli.output import print_tables
from fertility.schemas.errors import UsageError

if TYPE_CHECKING:
    import polars as pl

app = typer.Typer(help="Run the models that need no data.", no_args_is_help=True)


def _numbers(option: str, text: str) -> tuple[float, ...]:
    try:
        return tuple(float(part) for part in text.split(","))
    except ValueError:
        raise UsageError(f"{option} takes numbers with commas between them, such as 0.3,0.7; not {text!r}.") from None


def _print(tables: "dict[str, pl.DataFrame]", format: OutputFormat) -> None:
    print_tables({title: (frame.columns, frame.rows()) for title, frame in tables.items()}, format)


@app.command()
def tempo(
    shift: Annotated[float, typer.Option(help="Years by which births are postponed in all. Negative: advanced.")] = 2.0,
    years: Annotated[int, typer.Option(help="Years that the shift takes.")] = 20,
    quantum: Annotated[float, typer.Option(help="The TFR without the shift.")] = 2.0,
    mean_age: Annotated[float, typer.Option(help="Mean age at birth before the shift.")] = 27.0,
    sd_age: Annotated[float, typer.Option(help="Standard deviation of the age at birth.")] = 5.0,
    steady: Annotated[bool, typer.Option("--steady", help="Shift at one pace, with an abrupt start and end.")] = False,
    format: Format = OutputFormat.table,
) -> None:
    """Postpone births, and recover the known quantum with the adjustment of Bongaarts and Feeney."""
    from fertility.transforms.simulate.tempo import postponed_rates, recovery

    _print({"tempo": recovery(postponed_rates(shift, years, quantum, mean_age, sd_age, steady=steady))}, format)


@app.command()
def branching(
    probabilities: Annotated[
        str | None, typer.Option(metavar="P0,P1,…", help="Chances of 0, 1, 2… daughters. Default: 0.3,0.3,0.4.")
    ] = None,
    geometric: Annotated[
        str | None, typer.Option(metavar="B,C", help="Instead: k daughters with the chance B × C^(k−1), for k from 1.")
    ] = None,
    generations: Annotated[int, typer.Option(help="Generations to follow.")] = 20,
    largest: Annotated[int, typer.Option(help="Largest size of a generation whose chance is shown.")] = 5,
    lines: Annotated[int, typer.Option(help="Lines to simulate beside the theory; 0 for none.")] = 10_000,
    seed: Annotated[int, typer.Option(help="Seed of the simulation.")] = 0,
    format: Format = OutputFormat.table,
) -> None:
    """Follow female lines through a Galton–Watson process: their extinction and size, in theory and simulated."""
    from fertility.transforms.simulate.branching import Offspring, branching_tables

    if geometric is None:
        offspring = Offspring(_numbers("--probabilities", "0.3,0.3,0.4" if probabilities is None else probabilities))
    elif probabilities is None and len(pair := _numbers("--geometric", geometric)) == 2:
        offspring = Offspring.geometric(*pair)
    else:
        raise UsageError("--geometric takes two numbers, B,C, and cannot be given with --probabilities.")
    _print(branching_tables(offspring, generations, largest, lines, seed), format)


@app.command()
def intervals(
    fecundability: Annotated[
        str, typer.Option(metavar="P1,P2,…", help="Chance of conceiving in a cycle, for each group of women.")
    ] = "0.2",
    shares: Annotated[str | None, typer.Option(metavar="S1,S2,…", help="The groups' shares. Default: equal.")] = None,
    effectiveness: Annotated[float, typer.Option(help="Share of conceptions that contraception prevents.")] = 0.0,
    fetal_loss: Annotated[float, typer.Option(help="Share of conceptions that are lost.")] = 0.2,
    postpartum_months: Annotated[float, typer.Option(help="Infecundable months after a birth.")] = 7.5,
    loss_months: Annotated[float, typer.Option(help="Months of a lost pregnancy and the recovery from it.")] = 5.0,
    start_age: Annotated[float, typer.Option(help="Age at which exposure starts.")] = 15.0,
    end_age: Annotated[float, typer.Option(help="Age at which it ends.")] = 45.0,
    cycles: Annotated[int, typer.Option(help="Cycles of waiting to show.")] = 12,
    format: Format = OutputFormat.table,
) -> None:
    """The wait for a conception, the birth interval, and the TFR that follows."""
    from fertility.transforms.simulate.intervals import birth_interval, waiting_time

    groups = _numbers("--fecundability", fecundability), None if shares is None else _numbers("--shares", shares)
    interval = birth_interval(*groups, effectiveness, fetal_loss, postpartum_months, loss_months, start_age, end_age)
    _print({"birth_interval": interval, "waiting_time": waiting_time(*groups, effectiveness, cycles)}, format)
