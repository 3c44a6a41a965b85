"""The LightningModule, its objectives and its callbacks. No files and no config."""
