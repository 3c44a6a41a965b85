"""A job's step of the GRU against a bare PyTorch loop's, on one thread."""

from dataclasses import replace

import torch
from harness import prepared, race, verdict
from torch.nn.functional import nll_loss, softplus

from wearwise.jobs.fitting import Fitter
from wearwise.jobs.job import data_for, module_for
from wearwise.jobs.stages import stages_of
from wearwise.models.networks.gru import Gru

STEPS, BATCH = 300, 64


def bare_loop(x: torch.Tensor, label: torch.Tensor) -> None:
    """The same network, likelihood, clipping and optimiser, with nothing around them."""
    network, times = Gru(x.shape[-1], 2), torch.arange(150) + 0.5
    adam = torch.optim.Adam(network.parameters(), 3e-3)
    for _ in range(STEPS):
        picks = torch.randint(len(x), (BATCH,))
        scale, shape = softplus(network(x[picks])).unsqueeze(1).unbind(-1)
        exponent = (5 * shape + 0.5) * (times / (100 * scale + 0.1)).log()
        log_pmf = (exponent - times.log() - exponent.clamp_max(20).exp()).log_softmax(-1)
        adam.zero_grad()
        nll_loss(log_pmf, label[picks]).backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1)
        adam.step()


def main() -> None:
    job = prepared("data=fd001", "network=gru")
    data = data_for(job)
    module = module_for(job, data)
    module.enter(replace(stages_of(job, module)[0], steps=STEPS))
    rows = data.original
    x = rows.inputs.windows(torch.arange(len(rows)))
    ours, bare = race(
        5, lambda: Fitter().fit(module, data, []), lambda: bare_loop(x, rows.labels.bin)
    )
    print(f"GRU: {ours / STEPS * 1e3:.2f} ms a step, {ours / bare:.2f} times a bare loop's.")
    verdict({"at most 1.25 times a bare loop's step": ours <= 1.25 * bare})


if __name__ == "__main__":
    torch.set_num_threads(1)
    main()
