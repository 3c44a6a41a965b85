"""A user's own rows and network. As a script, it trains on two processes."""

import sys
from pathlib import Path

import torch
from lightning.pytorch import Callback, Trainer
from torch import nn
from torch.utils.data import DataLoader, TensorDataset

import wearwise

QUIET = {
    "accelerator": "cpu",
    "logger": False,
    "enable_checkpointing": False,
    "enable_progress_bar": False,
    "enable_model_summary": False,
}


def rows(count=256):
    """(count, 5, 3) noisy readings of the remaining life, and that life."""
    generator = torch.Generator().manual_seed(0)
    rul = torch.randint(0, 140, (count,), generator=generator).float()
    return rul.view(-1, 1, 1) / 70 - 1 + 0.2 * torch.randn(count, 5, 3, generator=generator), rul


def loader(*tensors, batch_size=32, **options):
    return DataLoader(TensorDataset(*(tensors or rows())), batch_size, **options)


def network(*middle):
    torch.manual_seed(0)
    return nn.Sequential(nn.Flatten(), nn.Linear(15, 16), *middle, nn.SiLU(), nn.Linear(16, 2))


class Batches(Callback):
    def __init__(self):
        self.seen = []

    def on_train_batch_start(self, trainer, module, batch, batch_idx):
        self.seen.append(batch[0].clone())


if __name__ == "__main__":
    import fleets

    data = wearwise.FleetDataModule.from_table(fleets.worn(units=30))
    cases = {
        "own": (wearwise.LifeModule.from_network(network()), loader(shuffle=True)),
        "fleet": (wearwise.LifeModule.for_data(data), data),
    }
    for name, (module, source) in cases.items():
        for objective in ("likelihood", "decision"):
            module.use(objective)
            batches = Batches()
            trainer = Trainer(max_steps=3, strategy="ddp", devices=2, callbacks=batches, **QUIET)
            trainer.fit(module, source)
        file = Path(sys.argv[1], f"{name}-{trainer.global_rank}.pt")
        torch.save((batches.seen, module.state_dict()), file)
