import gc
import multiprocessing
import os
import resource
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path

import click

from ..code.coverage import coverage_of, is_listed
from .record import Record, table
from .slips import Slip
from .trial import Bench, Effect, Outcome, every_slip

_TARGET = 0.95
_MOST_SECONDS, _MOST_BYTES = 90, 4 * 2**30


def _cpu_seconds() -> float:
    return time.process_time() + os.times().children_user + os.times().children_system


def _apart(bench: Bench, slip: Slip) -> Outcome:
    """In a process of its own, as a slip can take all the time and memory there is."""
    reader, writer = multiprocessing.Pipe(duplex=False)

    def judge() -> None:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        resource.setrlimit(resource.RLIMIT_CPU, (_MOST_SECONDS, _MOST_SECONDS))
        resource.setrlimit(resource.RLIMIT_DATA, (_MOST_BYTES, _MOST_BYTES))
        writer.send(bench.judge(slip))

    process = multiprocessing.get_context("fork").Process(target=judge)
    process.start()
    process.join()
    return reader.recv() if reader.poll() else Outcome(Effect.UNDECIDED)


def _try(waiting: list[Slip], record: Record, earlier: list[Slip], seconds: float) -> None:
    """The order is random, so those tried until the time is up, or until Ctrl-C, are a fair sample."""
    if (bench := Bench()).failures:
        sys.exit(f"These claims fail with no slip: {', '.join(bench.failures)}")
    print(coverage_of(set().union(*(claim.taken for claim in bench.claims))), flush=True)
    for slip in earlier:
        bench.learn(slip, record.outcomes[str(slip)])
    gc.freeze()  # Otherwise each process would copy the whole heap.
    for count, slip in enumerate(waiting, 1):
        record.add(slip, outcome := _apart(bench, slip))
        if not outcome.is_missed:
            bench.learn(slip, outcome)
        if count % 50 == 0:
            print(f"{count:,} of {len(waiting):,} in {_cpu_seconds() / 60:.0f} minutes", file=sys.stderr, flush=True)
        if _cpu_seconds() > seconds:
            return


@click.command()
@click.argument("places", nargs=-1, metavar="[MODULE or FUNCTION]...")
@click.option("--seed", default=0, show_default=True, help="Of the order in which slips are tried.")
@click.option("--sample", type=click.IntRange(min=1), help="Try only this many.")
@click.option(
    "--minutes", type=float, default=float("inf"), help="Stop after this much processor time; 0 only reports."
)
@click.option(
    "--results", type=click.Path(dir_okay=False, path_type=Path), help="Keep outcomes here, and go on from it."
)
@click.option("--again", is_flag=True, help="Try only the slips that the results list as missed.")
def main(
    places: tuple[str, ...], seed: int, sample: int | None, minutes: float, results: Path | None, again: bool
) -> None:
    """Lists the slips that change a value and pass every claim, in all the code or as in _series.images.

    Exits with 1 if under 95% of those that change a value are caught.
    """
    chosen = [slip for slip in every_slip(seed) if not places or any(is_listed(slip.place, each) for each in places)]
    if not chosen:
        raise click.UsageError(f"there are no slips in {', '.join(places)}")
    record = Record(results)
    earlier = {slip: record.outcomes[str(slip)] for slip in chosen if str(slip) in record.outcomes}
    missed = [slip for slip, outcome in earlier.items() if outcome.is_missed]
    waiting = missed if again else [slip for slip in chosen[:sample] if slip not in earlier]
    if waiting and minutes > 0:
        with suppress(KeyboardInterrupt):
            _try(waiting, record, [slip for slip in earlier if slip not in missed], 60 * minutes)
    outcomes = {slip: record.outcomes[str(slip)] for slip in chosen if str(slip) in record.outcomes}
    for slip, outcome in outcomes.items():
        if outcome.is_missed or outcome.effect == Effect.UNDECIDED:
            print(f"{'missed' if outcome.is_missed else 'undecided'}, line {slip.line}: {slip}")
    print(f"\n{len(outcomes):,} of {len(chosen):,} slips tried\n\n{table(list(outcomes.values()))}")
    changing = [outcome for outcome in outcomes.values() if outcome.effect == Effect.CHANGES]
    sys.exit(sum(not outcome.is_missed for outcome in changing) < _TARGET * len(changing))


main(prog_name="python -m derivations.mutation")
