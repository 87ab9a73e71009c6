"""NetCDF and HDF5 files, holding fields that linear interpolation reproduces exactly."""

import tracemalloc
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
import xarray
from case.case_samples import PLATE, load, refusal

from nwpfd.errors import InputError

USE = ("data.d={file: field.nc, variable: T, x: east, y: north}", "initial=d")
X, Y = np.array([0, 0.3, 1]), np.array([[0], [1.7], [2]])


def plane(x, y):
    return 1 + 2 * x + 3 * y + x * y


def field():
    east, north = (
        xarray.DataArray(v, {name: v}) for name, v in (("east", np.arange(-4, 9) / 4), ("north", np.arange(5.0)))
    )
    return plane(east, north).rename("T")


def loaded(*overrides):
    return load(*USE, *overrides, text=PLATE).data["d"]


@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF4"])
@pytest.mark.parametrize(
    "change",
    [lambda f: f, lambda f: f.T, lambda f: f[::-1, ::-1], lambda f: f.expand_dims("level")],
    ids=["plain", "transposed", "descending", "one level"],
)
def test_layouts(format, change):
    packing = {"dtype": "int16", "scale_factor": 0.25, "add_offset": 10, "_FillValue": -1000}
    change(field()).to_netcdf("field.nc", format=format, encoding={"T": packing})
    assert loaded().at({"x": X, "y": Y}) == pytest.approx(plane(X, Y))


@pytest.mark.parametrize(
    "kind, attributes, stored",
    [
        ("i2", {"scale_factor": 0.5}, None),
        ("f4", {"scale_factor": 0.5}, None),
        ("f4", {"missing_value": np.float64(1e20)}, 1e20),
        ("f4", {"missing_value": "-77"}, -77),
        ("i2", {"scale_factor": 0.5, "valid_range": np.array([0, 100], "i2")}, 70),
        ("i2", {"_Unsigned": "true", "valid_range": np.array([0, -6], "i2")}, -2),
    ],
    ids=["packed, unwritten", "scaled, unwritten", "marker of a wider type", "marker as text", "range", "unsigned"],
)
def test_gaps_that_the_file_marks_loosely(kind, attributes, stored):
    xarray.Dataset(coords={"time": [0.0, 1, 2]}).to_netcdf("series.nc")
    with netCDF4.Dataset("series.nc", "a") as file:
        variable = file.createVariable("T", kind, ["time"])
        variable.setncatts(attributes)
        variable.set_auto_mask(False)
        variable[0], variable[2] = 10, 30
        if stored:
            variable[1] = stored
    assert load("data.d={file: series.nc, variable: T, t: time}", "time.end=2").data["d"].at({"t": 1}) == 20


def test_a_region_whose_longitudes_are_counted_the_other_way_round():
    field().assign_coords(east=field().east + 360).rename(east="lon").to_netcdf("field.nc")
    assert loaded("data.d.x=lon", "grid.x={from: -1, to: 0, step: 0.5}").at({"x": -X, "y": Y}) == pytest.approx(
        plane(-X, Y)
    )


@pytest.mark.parametrize("stored", [[340, 350, 0, 10, 20], [0, 10, 20, 340, 350]])
def test_a_region_across_the_seam_is_joined_and_the_rest_of_the_globe_is_not_made_up(stored):
    xarray.DataArray((np.array(stored) + 180) % 360, {"lon": stored}, name="T").to_netcdf("ring.nc")
    data = load("data.d={file: ring.nc, variable: T, x: lon}", "grid.x={from: -20, to: 90, intervals: 4}").data["d"]
    assert data.at({"x": np.array([-15, -5, 5])}).tolist() == [165, 175, 185]
    with pytest.raises(InputError, match="from -20 to 20, not 90"):
        data.at({"x": 90})


def test_a_start_may_name_its_zone():
    time = xarray.Variable("time", [0, 1, 2], {"units": "hours since 2020-01-01"})
    xarray.Dataset({"T": ("time", [0.0, 1, 2])}, {"time": time}).to_netcdf("series.nc")
    data = load("data.d={file: series.nc, variable: T, t: time, start: '2020-01-01T02:00+01:00'}").data["d"]
    assert data.at({"t": 0}) == 1


def test_a_climatology_may_start_in_year_zero():
    time = xarray.Variable("time", [0.0, 2], {"units": "days since 0000-01-01"})
    xarray.Dataset({"T": ("time", [1.0, 3])}, {"time": time}).to_netcdf("series.nc")
    assert load("data.d={file: series.nc, variable: T, t: time}", "time.end=day").data["d"].at({"t": 86400}) == 2


def test_scale_and_index():
    xarray.concat([0 * field(), field()], "member").to_netcdf("field.nc")
    data = loaded("data.d.index.member=-1", "data.d.scale={x: -1, y: 2}")
    assert data.at({"x": X, "y": Y}) == pytest.approx(plane(-X, Y / 2))


@pytest.mark.parametrize(
    "units, calendar, step",
    [("hours since 1900-1-1", "standard", 3600), ("days since 0001-01-01", "noleap", 86400), ("s", "", 1)],
)
def test_time_units_and_a_gap_in_time(units, calendar, step):
    first = 0 if step == 1 else 700_000
    frames = xarray.concat([field(), np.nan * field(), np.nan * field(), field() + 3], "time")
    frames.assign_coords(time=("time", first + np.arange(4), {"units": units, "calendar": calendar})).to_netcdf(
        "field.nc"
    )
    data = loaded("data.d.t=time", f"time.end={step}")
    assert data.at({"t": step / 2, "x": X, "y": Y}) == pytest.approx(plane(X, Y) + 0.5)


def test_months_have_their_own_lengths():
    xarray.DataArray(
        [0, 31, 59], {"time": ("time", [12, 13, 14], {"units": "months since 1958-1-1"})}, name="T"
    ).to_netcdf("m.nc")
    assert load("data.d={file: m.nc, variable: T, t: time}", "time.end=50*day").data["d"].at(
        {"t": 40 * 86400}
    ) == pytest.approx(40)


def test_longitude_wraps_round_the_globe():
    xarray.DataArray([0, 1, 2, 3], {"lon": [0, 90, 180, 270]}, name="T").to_netcdf("ring.nc")
    data = load("data.d={file: ring.nc, variable: T, x: lon}", "grid.x={from: -135, to: 45, intervals: 4}").data["d"]
    assert data.at({"x": np.array([-135, -45, 45])}).tolist() == [2.5, 1.5, 0.5]


def test_a_hole_is_an_error_only_where_it_is_used():
    holed = field()
    holed.loc[{"east": 0.5, "north": 1}] = -5
    holed.assign_attrs(missing_value=-5.0).to_netcdf("field.nc", encoding={"T": {"_FillValue": None}})
    assert loaded().at({"x": 0.25, "y": 1}) == plane(0.25, 1)
    with pytest.raises(InputError, match=r"no value at y = 1, x = 0\.3"):
        loaded().at({"x": 0.3, "y": 1})


def test_plain_hdf5_in_a_group():
    x, y = np.linspace(0, 1, 3), np.linspace(0, 2, 3)
    with h5py.File("field.nc", "w") as file:
        file["east"], file["north"], file["results/T"] = x, y, plane(x, y[:, None])
    assert loaded().at({"x": X, "y": Y}) == pytest.approx(plane(X, Y))


@pytest.mark.parametrize("options", [{"compression": "lzf"}, {"dtype": "f2"}, {"dtype": np.longdouble}], ids=str)
def test_plain_hdf5_that_is_no_netcdf(options):
    x, y = np.linspace(0, 1, 3), np.linspace(0, 2, 5)
    with h5py.File("field.nc", "w", userblock_size=2048) as file:
        file["east"], file["north"], file["nothing"], file["lost"] = x, y, h5py.Empty("f"), h5py.SoftLink("/gone")
        file.create_dataset("T", data=plane(x[:, None], y), **options).attrs["rotation"] = np.eye(2)
    assert loaded().at({"x": X, "y": Y}) == pytest.approx(plane(X, Y))


def test_what_an_hdf5_series_never_wrote_is_a_gap():
    with h5py.File("field.nc", "w") as file:
        file["time"] = [0, 1, 2]
        file.create_dataset("T", (3,), float, fillvalue=-1e20)[::2] = [0, 8]
    assert load("data.d={file: field.nc, variable: T, t: time}").data["d"].at({"t": 1}) == 4


def test_the_last_frame_of_a_killed_run_is_the_last_that_has_a_time():
    with h5py.File("field.nc", "w") as file:
        file["time"], file["x"], file["u"] = [0, 1], [0, 1], [[0, 0], [1, 3], [9, 9]]
        for dimension, name in zip(file["u"].dims, ("time", "x"), strict=True):
            file[name].make_scale(name)
            dimension.attach_scale(file[name])
    assert load("data.d={file: field.nc, variable: u, index: {time: -1}}").data["d"].at({"x": 0.5}) == 2


def test_only_the_needed_slab_is_read():
    field().to_netcdf("field.nc")
    loaded()  # so that imports are not measured
    with h5py.File("field.nc", "w") as file:
        file["east"], file["north"] = np.arange(5000.0), np.arange(6000.0)
        file.create_dataset("T", (6000, 5000), float, chunks=(100, 100))[:4, :4] = 7
    tracemalloc.start()
    data = loaded()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert data.at({"x": 1, "y": 2}) == 7 and peak < 8 * 6000 * 5000 / 20


@pytest.mark.parametrize(
    "override, message",
    [
        ("data.d.variable=U", "it has "),
        ("data.d.x=lon", "north"),
        ("data.d.x=north", "no free dimension"),
        ("data.d.y=null", "index: {north: 0}"),
        ("data.d.index.level=0", "it has east and north"),
        ("data.d.index.north=500", "from 0 to 4"),
        ("data.d.z=north", "no axis z"),
    ],
)
def test_refusal(override, message):
    field().to_netcdf("field.nc")
    assert message in refusal(*USE, override, text=PLATE)


@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_a_cut_file_is_refused(format):
    field().to_netcdf("field.nc", format=format)
    Path("field.nc").write_bytes(Path("field.nc").read_bytes()[:-400])
    assert "data.d.file" in refusal(*USE, text=PLATE)
