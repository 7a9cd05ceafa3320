"""Time and peak memory of `ql-dbarrier price` on large CSV books, beside pandas reading and writing the same file.

Run from the repository's root: python -m benchmarks.books [ROWS ...]
The default is a million. Ten million need about 4 GB of temporary disk.
Peak memory is measured on Linux and macOS only.
"""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

SIZES = (1_000_000,)
BATCH = 250_000
BLOTTER = {
    "Product": ["DKO", "DKO Put", "DKI Call", "DNT"],
    "Pair": ["EURUSD", "USDJPY", "EURGBP"],
    "Buy/Sell": ["Buy", "Sell"],
    "Notional": [250_000, 1_000_000, 5_000_000],
    "Status": ["Live"],
    "Desk": ["London", "New York"],
}
PEER = "import sys, pandas; pandas.read_csv(sys.argv[1], sep=sys.argv[3], decimal=sys.argv[4]).to_csv(sys.argv[2])"


def write_book(path: Path, rows: int, delimiter: str, decimal: str, is_blotter: bool = False) -> None:
    """Desk trades with an id, every number in full precision. A blotter adds positions, and columns that go unread."""
    import numpy as np
    import pyarrow as pa
    import pyarrow.compute as pc
    import pyarrow.csv

    from tests.trades import desk

    options = pyarrow.csv.WriteOptions(include_header=False, delimiter=delimiter, quoting_style="none")
    with path.open("wb") as file:
        for start in range(0, rows, BATCH):
            count, rng = min(BATCH, rows - start), np.random.default_rng(start)
            columns = {"id": range(start, start + count), **desk(count, seed=start)}
            if is_blotter:
                columns = {name: column for name, column in columns.items() if name not in ("payoff", "knock")}
                columns["id"] = [f"FXO-{number}" for number in columns["id"]]
                columns |= {name: rng.choice(cells, count) for name, cells in BLOTTER.items()}
            if not start:
                file.write((delimiter.join(columns) + "\n").encode())
            texts = [pc.replace_substring(pa.array(c).cast(pa.string()), ".", decimal) for c in columns.values()]
            pyarrow.csv.write_csv(pa.table(texts, names=list(columns)), file, options)


def measure(*arguments: object) -> tuple[float, float, float]:
    """Seconds from start to exit, CPU seconds and peak megabytes, of a Python process."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stderr=subprocess.PIPE)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if status:
        sys.exit(process.communicate()[1].decode())
    return seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> None:
    sizes = [int(argument) for argument in sys.argv[1:]] or SIZES
    cases = [("commas", size, ",", ".", False) for size in sizes]
    cases += [("semicolons, decimal commas", sizes[0], ";", ",", False), ("a blotter", sizes[0], ",", ".", True)]
    print("| Book | Rows | Seconds | CPU seconds | Peak MB | The same for pandas | Time as a share of pandas |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    # A child's peak memory starts from its parent's, so the books are made in another process.
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1) as maker:
        book, output = Path(folder, "book.csv"), Path(folder, "priced.csv")
        ours = ("-m", "ql_dbarrier", "price", book, "-o", output)
        maker.submit(write_book, book, 1000, ",", ".").result()
        measure(*ours)  # fills the compiler's cache
        for name, rows, delimiter, decimal, is_blotter in cases:
            maker.submit(write_book, book, rows, delimiter, decimal, is_blotter).result()
            output.unlink()
            own = measure(*ours)
            output.unlink()
            peer = measure("-c", PEER, book, output, delimiter, decimal)
            figures = "{:.1f} | {:.1f} | {:.0f} | {:.1f}, {:.1f}, {:.0f}".format(*own, *peer)
            print(f"| {name} | {rows:,} | {figures} | {own[0] / peer[0]:.2f} |", flush=True)


if __name__ == "__main__":
    main()
