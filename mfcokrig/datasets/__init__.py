"""Example data: training runs together with held-out runs."""

from mfcokrig.datasets.dataset import Dataset
from mfcokrig.datasets.spill import testbed, testbed_simulator
from mfcokrig.datasets.surge_data import surge

__all__ = ["Dataset", "surge", "testbed", "testbed_simulator"]
