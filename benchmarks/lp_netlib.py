"""`solve_lp` against HiGHS on Netlib's problems, which are sparse."""

import statistics
from pathlib import Path

import highspy
import numpy as np

from benchmarks import harness
from linrax_ros.lp.formats import read_program

ROUNDS = 3


def compare(path: Path) -> tuple[float, list[str]]:
    """Time both with the file read and our program compiled. HiGHS has its default options."""
    program, model = read_program(path), highspy.Highs()
    model.setOptionValue("output_flag", False)
    model.readModel(str(path))

    def run_highs() -> None:
        model.clearSolver()
        model.run()

    ours, highs = harness.race({"ours": program.solve, "highs": run_highs}, ROUNDS).values()
    answer = program.solve()
    np.testing.assert_allclose(answer.fun, model.getObjectiveValue(), rtol=1e-9)
    return highs / ours, [
        path.stem,
        f"{program.blocks.rows} by {len(answer.x)}",
        f"{answer.iterations} and {model.getInfo().simplex_iteration_count}",
        *(f"{1e3 * lap:.1f}" for lap in (ours, highs)),
        f"{highs / ours:.2f}x",
    ]


def main() -> None:
    harness.start(harness.make_parser(__doc__))
    results = sorted(map(compare, harness.shared_path("lp/netlib").glob("*.mps")), reverse=True)
    harness.print_table(
        [
            "Problem",
            "Size",
            "Iterations, ours and HiGHS's",
            "Ours, ms",
            "HiGHS, ms",
            "Against HiGHS",
        ],
        [row for _, row in results],
    )
    ratios = [ratio for ratio, _ in results]
    wins, mean = sum(ratio > 1 for ratio in ratios), statistics.geometric_mean(ratios)
    print(f"Faster on {wins} of {len(ratios)}; the geometric mean is {mean:.2f}x.")


if __name__ == "__main__":
    main()
