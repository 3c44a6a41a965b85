"""All that only an engineer needs: reading a plant's files, evidence, plans and pages."""
