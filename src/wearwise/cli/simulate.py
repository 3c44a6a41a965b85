"""`wearwise simulate`."""

import argparse

from wearwise.cli.paths import path
from wearwise.errors import WearwiseError
from wearwise.reading.simulator import simulate, to_frame
from wearwise.storage.files import whole

_DELIMITERS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=path, metavar="FILE", help=".csv, .tsv, .txt or .parquet")
    parser.add_argument("--units", type=int, default=100, metavar="N")
    parser.add_argument("--seed", type=int, default=0, metavar="N")
    parser.add_argument(
        "--censored",
        type=float,
        default=0.0,
        metavar="SHARE",
        help="of units still running, 0 to 1",
    )


def run(args: argparse.Namespace) -> None:
    suffix = args.file.suffix.lower()
    if suffix not in (*_DELIMITERS, ".parquet"):
        raise WearwiseError(f"{args.file} should end in .csv, .tsv, .txt or .parquet.")
    if args.units < 1 or args.seed < 0 or not 0 <= args.censored <= 1:
        raise WearwiseError("--units must be 1 or more, --seed 0 or more, and --censored 0 to 1.")
    fleet = simulate(args.units, args.seed, args.censored)
    frame = to_frame(fleet).astype({"cycle": int})
    with whole(args.file) as scratch:
        if suffix == ".parquet":
            frame.to_parquet(scratch, index=False)
        else:
            frame.to_csv(scratch, sep=_DELIMITERS[suffix], index=False)
        # The name may be that of a real export.
        if args.file.exists() and args.file.read_bytes() != scratch.read_bytes():
            raise WearwiseError(f"{args.file} exists. Delete it, or choose another name.")
    print(f"{fleet.notes[0]} Wrote {args.file}")
