"""pyproject.toml can find packages or list them, but not both."""

from setuptools import find_namespace_packages, setup

found = find_namespace_packages("src", include=["wearwise*", "hydra_plugins*"])
setup(packages=[*found, "wearwise.conf"])
