"""A sweep of 6 delays x 6 budgets on one job and on two, and one point against `linkadapt run`."""
import os
import pathlib
import statistics
import subprocess
import tempfile
import time

ROOT = pathlib.Path(__file__).resolve().parents[2]
PROGRAM = pathlib.Path(os.environ.get("LINKADAPT_BUILD", ROOT / "build")) / "linkadapt"
STUDY = str(ROOT / "deploy/studies/delay_budget.json")


def seconds(arguments: list[str]) -> float:
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        subprocess.run([str(PROGRAM), *arguments], cwd=folder, check=True, capture_output=True)
        return time.perf_counter() - start


def compare(first: list[str], second: list[str], rounds: int) -> tuple[float, float]:
    """The median times of two commands that take turns."""
    times = [(seconds(first), seconds(second)) for _ in range(rounds)]
    return statistics.median(a for a, _ in times), statistics.median(b for _, b in times)


def main() -> None:
    sweep = ["sweep", STUDY, "--out", "out", "--jobs"]
    one, two = compare([*sweep, "1"], [*sweep, "2"], 5)
    print(f"sweep of 36 points with plots: one job {one:.2f} s, two jobs {two:.2f} s, "
          f"{one / two:.2f} times as fast (goal 1.8)")
    point, run = compare(["sweep", "--vary", "run.seed=1", "--no-plots", "--out", "out"],
                         ["run"], 9)
    print(f"one point in process {point:.3f} s, linkadapt run {run:.3f} s: "
          f"{point / run:.2f} of its time (goal below 1)")


if __name__ == "__main__":
    main()
