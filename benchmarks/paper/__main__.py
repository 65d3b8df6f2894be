"""Regenerate the paper's figures and tables, and take our ratios to its authors' libraries."""

from importlib import import_module
from pathlib import Path

import jax

from benchmarks import harness

# Each part's module, function and arguments. Those that read ../shared come last.
_PARTS = {
    "figure1": ("figure1", "main", "out"),
    "figure2": ("figure2", "main", "out"),
    "table1": ("table1", "main"),
    "table2": ("table2", "main"),
    "tubes": ("targets", "tubes"),
    "nudges": ("targets", "nudges", "device"),
    "startup": ("targets", "startup", "device"),
    "ipopt": ("targets", "against_ipopt", "device"),
}


def main() -> None:
    parser = harness.make_parser(__doc__)
    parser.add_argument(
        "--only", nargs="+", choices=_PARTS, default=list(_PARTS), help="parts to run"
    )
    parser.add_argument("--out", type=Path, default=Path("out"), help="the folder for the figures")
    arguments = harness.start(parser)
    # Compilation is among the things timed.
    jax.config.update("jax_enable_compilation_cache", False)
    try:
        arguments.out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"--out: {error}")
    for part in arguments.only:
        module, function, *names = _PARTS[part]
        try:
            # Imported late: a part needs only its own peers, and linrax makes arrays on import.
            run = getattr(import_module(f"benchmarks.paper.{module}"), function)
            run(*(getattr(arguments, name) for name in names))
        except ModuleNotFoundError as error:
            parser.error(f"{part} needs {error.name}: pip install '.[benchmarks]'")


if __name__ == "__main__":
    main()
