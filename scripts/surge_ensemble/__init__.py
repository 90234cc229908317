"""The coast, storms and solver set-up behind `make_surge_ensemble.py`."""
