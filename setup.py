"""pyproject.toml can find packages or list them, but not both."""

from setuptools import find_packages, setup

setup(packages=[*find_packages("src"), "wearwise.conf"])
