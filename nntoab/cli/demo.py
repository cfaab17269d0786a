"""`demo`."""

from pathlib import Path
from typing import Annotated

import nntoab
from nntoab.cli.flags.common import output_option


def demo(output: Annotated[Path, output_option("The folder to work in.")] = Path("demo")) -> None:
    """Run the whole chain on a simulated island. Needs no data and no network."""
    from nntoab.evaluation.scores import describe

    scores = nntoab.run_demo(output)
    print("\nAll data here are simulated, so these scores say nothing about real scenes.")
    for name, metrics in scores.items():
        print(f"  {name + ':':<12}{describe(metrics)}")
    print("Pictures:")
    for metrics in scores.values():
        print(f"  {Path(metrics['map']) / 'quicklook.png'}")
    print("Reports:")
    for name in scores:
        print(f"  {output / 'reports' / name / 'report.html'}")
