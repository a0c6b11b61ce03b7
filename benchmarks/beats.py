"""Time and peak memory of `iml beats` on a day of pressure at 125 Hz, and on a tenth of it.

    python -m benchmarks.beats [HOURS]

The peer is a process that only reads the same CSV with pandas. Times are of whole processes. The two lengths
are compared by processor time, less that of a run on one minute of signal, which is mostly start-up.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from benchmarks.timing import measure_python

RATE = 125


def write_recording(path: Path, hours: float) -> None:
    """A pulse whose rate and level drift, with noise, written a minute at a time."""
    random = np.random.default_rng(0)
    schema = pa.schema({"time (s)": pa.float64(), "ABP (mmHg)": pa.float64()})
    with pyarrow.csv.CSVWriter(path, schema) as writer:
        for minute in range(round(hours * 60)):
            t = minute * 60 + np.arange(60 * RATE) / RATE
            phase = (1.2 * t + 20 * np.sin(t / 200)) % 1
            pulse = 0.14 * np.exp(-(((phase - 0.45) / 0.07) ** 2)) + phase / 0.15 * np.exp(1 - phase / 0.15)
            pressure = 75 + 45 * pulse + 3 * np.sin(1.5 * t) + random.normal(0, 0.3, len(t))
            writer.write(pa.table([t.round(3), pressure.round(2)], schema=schema))


def main(hours: float) -> None:
    times = []
    with tempfile.TemporaryDirectory() as folder:
        for length in (1 / 60, hours / 10, hours):
            path = Path(folder, "pressure.csv")
            write_recording(path, length)
            clock, seconds, memory = measure_python(
                "-m", "iml", "beats", f"data={path}", f"out={folder}/{len(times)}"
            )
            _, peer, _ = measure_python("-c", "import pandas, sys; pandas.read_csv(sys.argv[1])", str(path))
            times.append(seconds)
            print(
                f"{length:5.2f} h: {clock:5.1f} s, {seconds:5.1f} s of processor time "
                f"({seconds / peer:.1f} times pandas.read_csv), {memory / 2**20:.0f} MB"
            )
    print(f"Ten times the length costs {(times[2] - times[0]) / (times[1] - times[0]):.1f} times as much.")


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 24)
