"""`data`: measured values from CSV, NetCDF and HDF5 files. Imported only by a case that has some."""

from nwpfd.case.data.entries import read_data

__all__ = ["read_data"]
