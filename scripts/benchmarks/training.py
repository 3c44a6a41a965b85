"""A block of 25 seeds against the textbook loop, on one thread: an NLL step, and a whole job."""

import copy
import tempfile
from pathlib import Path

import textbook
import torch
from harness import prepared, race, seconds, verdict

from wearwise.data.datamodule import FleetDataModule
from wearwise.data.encoder import Encoder
from wearwise.data.features import FEATURES
from wearwise.data.scenario import SCENARIOS
from wearwise.jobs.job import run_job
from wearwise.jobs.stages import fit
from wearwise.models.predictor import Predictor
from wearwise.seeding import generators
from wearwise.training.module import LifeModule
from wearwise.training.objectives import Likelihood

SEEDS, STEPS = 25, 100


def matrix_products() -> None:
    """Those of one block's steps: forward, weight gradients, and all but the first input's."""
    layers = [(420, 400), (400, 100), (100, 2)]
    operands = [
        (torch.ones(SEEDS, 64, a), torch.ones(SEEDS, a, b), torch.ones(SEEDS, 64, b))
        for a, b in layers
    ]
    for _ in range(STEPS):
        for number, (x, weight, grad) in enumerate(operands):
            x.bmm(weight)
            x.mT.bmm(grad)
            if number:
                grad.bmm(weight.mT)


def textbook_job(train: tuple, test: tuple) -> None:
    model = textbook.network()
    adam = torch.optim.Adam(model.parameters(), 1e-3)
    textbook.train(model, adam, *train, 200)
    branches = {policy: copy.deepcopy(model) for policy in ("cso", "quantile")}
    textbook.train(model, adam, *train, 100)
    for policy, branch in branches.items():
        textbook.train(branch, torch.optim.Adam(branch.parameters(), 2e-4), *train, 100, policy)
        regrets = (textbook.regret(each, *test, policy) for each in (model, branch))
        print("  textbook {}: ETO regret {:.1f}, IEO {:.1f}".format(policy, *regrets))


def main() -> None:
    job = prepared("data=fd001", "recipe=paper", "scenario=short_term", f"repeats={SEEDS}")
    settings, timescale = job.settings, job.timescale
    encoder = Encoder.fit(job.split.train, FEATURES.build(settings.features, timescale), None)
    data = FleetDataModule(job.split, SCENARIOS[settings.scenario], encoder, settings.seeds)
    train, test = (
        (s.inputs.gather(torch.arange(len(s))), s.labels.bin) for s in (data.train, data.test)
    )

    model = Predictor.build(settings.network, settings.head, 420, timescale, settings.seeds)
    objective = Likelihood(model.head, any_censored=False)
    module = LifeModule(model, objective, generators(settings.seeds, "dropout"), 1e-3)
    data.serve("warm", STEPS)
    single = textbook.network()
    adam = torch.optim.Adam(single.parameters())
    block, bare, products = race(
        5,
        lambda: fit(module, data, "32-true", []),
        lambda: textbook.train(single, adam, *train, STEPS),
        matrix_products,
    )
    step = block / SEEDS
    print(
        f"NLL step: {step / STEPS * 1e3:.2f} ms a seed, bare loop {bare / STEPS * 1e3:.2f} ms: "
        f"{bare / step:.2f} times faster, and {block / products:.2f} times its matrix products."
    )

    with tempfile.TemporaryDirectory() as folder:
        share = seconds(lambda: run_job(job, Path(folder))) / SEEDS
    slow = seconds(lambda: textbook_job(train, test))
    print(f"One seed's job: {share:.2f} s, textbook {slow:.1f} s: {slow / share:.1f} times faster.")
    verdict(
        {"step 1.8 times faster": bare >= 1.8 * step, "job 20 times faster": slow >= 20 * share}
    )


if __name__ == "__main__":
    torch.manual_seed(0)
    torch.set_num_threads(1)
    main()
