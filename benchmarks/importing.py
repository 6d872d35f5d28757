"""Import a CSV file of a million rows, beside pandas.read_csv on the clean file."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import Row, median_seconds, show

from ismscope.files import read_trace

ROWS = 1_000_000


def measure() -> list[Row]:
    hertz = 30e6 + 970 * np.arange(ROWS)
    level = np.random.default_rng(1).normal(30, 5, ROWS).round(4)
    rows = "".join(f"{f:.1f},{value:.4f}\n" for f, value in zip(hertz.tolist(), level.tolist(), strict=True))
    table = "Frequency (Hz),Level (dBµV)\n" + rows
    german = "Ofen 2\n\n" + table.replace(",", ";").replace(".", ",")
    files = {
        "clean": table.encode(),
        "Windows-1252, CR LF, title, decimal commas": german.replace("\n", "\r\n").encode("cp1252"),
    }
    with tempfile.TemporaryDirectory() as folder:
        clean, saved = Path(folder, "clean.csv"), Path(folder, "saved.csv")
        clean.write_bytes(files["clean"])
        results = []
        for name, content in files.items():
            saved.write_bytes(content)
            trace = read_trace(saved)
            if not (np.array_equal(trace.frequency_hz, hertz) and np.array_equal(trace.level, level)):
                raise AssertionError(f"the file was misread: {name}")
            ours, theirs = median_seconds(lambda: read_trace(saved), lambda: pd.read_csv(clean))
            work, detail = f"Import a 1-million-row CSV ({name})", f"{ours:.3f} s, {theirs:.3f} s"
            results.append(Row(work, "pandas.read_csv on the clean file", ours / theirs, 2, True, detail))
    return results


if __name__ == "__main__":
    show(measure())
