"""The LightningModule, its objectives and its callbacks. It writes no files."""
