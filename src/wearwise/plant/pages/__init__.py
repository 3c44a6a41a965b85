"""The words and pages of a plant's report, plan and review."""
