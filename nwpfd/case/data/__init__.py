"""`data`: measured values from CSV, NetCDF and HDF5 files. pandas and xarray are imported only to read one."""

from nwpfd.case.data.entries import check_entries, read_data

__all__ = ["check_entries", "read_data"]
