"""Example data: training runs together with held-out runs."""

from mfcokrig.datasets.dataset import Dataset
from mfcokrig.datasets.spill import testbed, testbed_simulator

__all__ = ["Dataset", "testbed", "testbed_simulator"]
