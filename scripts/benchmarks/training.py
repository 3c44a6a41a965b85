"""A block of 25 seeds against the textbook loop, on one thread: an NLL step, and a whole job."""

import copy
import tempfile
from pathlib import Path

import textbook
import torch
from harness import prepared, race, seconds, verdict

from wearwise.jobs.fitting import Fitter
from wearwise.jobs.job import data_for, module_for, run_job
from wearwise.stage import Stage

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


def small_step() -> None:
    """One seed of the small network, where overhead is most of a step, against a bare loop."""
    job = prepared("data=fd001")
    module = module_for(job, data := data_for(job))
    module.enter(Stage(steps=500, clip=1))

    def bare() -> None:
        adam = torch.optim.Adam(module.parameters(), fused=True)
        for x, labels in data.train_dataloader():
            adam.zero_grad()
            module.fit.objective(module.model(x), labels).mean().backward()
            adam.step()

    ours, plain = race(3, lambda: Fitter().fit(module, data, []), bare)
    print(f"Small network: {ours * 2:.2f} ms a step, {ours / plain:.2f} times a bare loop's.")


def main() -> None:
    job = prepared("data=fd001", "recipe=paper", "scenario=short_term", f"repeats={SEEDS}")
    data = data_for(job)
    train, test = (
        (s.inputs.gather(torch.arange(len(s))), s.labels.bin) for s in (data.train, data.test)
    )

    module = module_for(job, data)
    module.enter(Stage(steps=STEPS))
    single = textbook.network()
    adam = torch.optim.Adam(single.parameters())
    block, bare, products = race(
        5,
        lambda: Fitter().fit(module, data, []),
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
    small_step()
    verdict(
        {"step 1.8 times faster": bare >= 1.8 * step, "job 45 times faster": slow >= 45 * share}
    )


if __name__ == "__main__":
    torch.manual_seed(0)
    torch.set_num_threads(1)
    main()
