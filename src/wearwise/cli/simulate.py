"""`wearwise simulate`."""

import argparse
from pathlib import Path

from wearwise.cli.options import path
from wearwise.datasets.simulator import simulate, to_frame
from wearwise.errors import WearwiseError
from wearwise.plant.reading.plant import PRACTICES, Plant, simulate_components, simulate_plant
from wearwise.storage.files import atomic_write

_DELIMITERS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}


def arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=path, metavar="FILE", help=".csv, .tsv, .txt or .parquet; or a plant's folder")
    plant = "write readings.csv, work_orders.csv and machines.csv, of machines that are repaired"
    add("--plant", action="store_true", help=plant)
    practice = "with --plant: how the plant already replaces its machines before they fail"
    add("--practice", choices=list(PRACTICES), help=practice)
    add("--components", action="store_true", help="with --plant: a bearing, a seal and an impeller")
    add("--days", type=int, metavar="N", help="with --plant: default 730")
    add("--units", type=int, metavar="N", help="default: 100, or 30 in a plant")
    add("--seed", type=int, default=0, metavar="N")
    censored = "of units still running (default 0), or of a plant's lives that end as planned (0.2)"
    add("--censored", type=float, metavar="SHARE", help=censored)


def run(args: argparse.Namespace) -> None:
    units, censored = (30, 0.2) if args.plant else (100, 0.0)
    units = units if args.units is None else args.units
    censored = censored if args.censored is None else args.censored
    if units < 1 or args.seed < 0 or not 0 <= censored <= 1:
        raise WearwiseError("--units must be 1 or more, --seed 0 or more, and --censored 0 to 1.")
    if not args.plant:
        if args.practice or args.components or args.days is not None:
            raise WearwiseError(
                "--practice, --components and --days describe a plant. Add --plant."
            )
        _write_fleet(args.file, units, args.seed, censored)
        return
    if args.practice and args.censored is not None:
        raise WearwiseError("--practice decides which lives end as planned. Leave out --censored.")
    days = 730 if args.days is None else args.days
    if days < 1:
        raise WearwiseError("--days must be 1 or more.")
    make = simulate_components if args.components else simulate_plant
    _write_plant(args.file, make(units, args.seed, censored, days, args.practice))


def _write_fleet(file: Path, units: int, seed: int, censored: float) -> None:
    suffix = file.suffix.lower()
    if suffix not in (*_DELIMITERS, ".parquet"):
        raise WearwiseError(
            f"{file} should end in .csv, .tsv, .txt or .parquet. For a plant's folder, add --plant."
        )
    fleet = simulate(units, seed, censored)
    frame = to_frame(fleet).astype({"cycle": int})
    if suffix == ".parquet":
        _write({file: frame.to_parquet(index=False)})
    else:
        _write({file: frame.to_csv(sep=_DELIMITERS[suffix], index=False).encode()})
    print(*fleet.notes, f"Wrote {file}")


def _write_plant(folder: Path, plant: Plant) -> None:
    if folder.is_file() or folder.suffix.lower() in (*_DELIMITERS, ".parquet"):
        raise WearwiseError(f"--plant writes three files, so name a folder, not {folder}.")
    tables = {name: getattr(plant, name) for name in ("readings", "work_orders", "machines")}
    files = {folder / f"{name}.csv": t.to_csv(index=False).encode() for name, t in tables.items()}
    _write(files)
    print(
        f"Simulated {len(plant.machines)} pumps over {plant.readings['date'].nunique():,} days, "
        f"with {plant.lives['failed'].sum()} failures. These are not real machines. "
        f"Wrote {', '.join(map(str, files))}"
    )


def _write(files: dict[Path, bytes]) -> None:
    """Write the files, unless any exists with other content: that may be a real export."""
    for file, content in files.items():
        if file.exists() and file.read_bytes() != content:
            raise WearwiseError(f"{file} exists. Delete it, or choose another name.")
    for file, content in files.items():
        with atomic_write(file) as scratch:
            scratch.write_bytes(content)
