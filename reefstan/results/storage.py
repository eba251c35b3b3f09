"""The saved-fit format: one NetCDF file of ArviZ groups, described in docs/saved-fits.md."""

import io
import json
import platform
import re
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from reefstan._util.files import PathLike, write_bytes
from reefstan.errors import DataError
from reefstan.version import __version__

FORMAT_VERSION = 1

_PACKAGES = ("arviz", "arviz-stats", "cmdstanpy", "numba", "numpy", "pandas", "scipy", "stanli")


def package_versions() -> dict[str, str]:
    """The versions of everything that can change a result."""
    versions = {"reefstan": __version__, "python": platform.python_version()}
    for name in _PACKAGES:
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            versions[name] = "not installed"
    return versions


@dataclass(frozen=True)
class Stored:
    """What a saved fit holds. `meta` is anything that JSON can represent."""

    family: str
    kind: str
    groups: dict[str, xr.Dataset]
    meta: dict[str, Any]
    versions: dict[str, str] = field(default_factory=package_versions)

    def check_kind(self, *known: str) -> None:
        if self.kind not in known:
            raise DataError(
                f"This file holds a fit of the kind {self.kind!r}, which this version does not "
                f"know. Upgrade reefstan to open it."
            )


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} cannot be saved with a fit")


def write(path: PathLike, stored: Stored) -> Path:
    """Write the file atomically: a failure leaves any earlier file as it was."""
    tree = xr.DataTree.from_dict(
        {name: group.drop_encoding() for name, group in stored.groups.items()}
    )
    tree.attrs = {
        "reefstan_format_version": FORMAT_VERSION,
        "family": stored.family,
        "kind": stored.kind,
        "meta": json.dumps(stored.meta, default=_plain),
        "versions": json.dumps(stored.versions),
    }
    # With checksums, damaged draws fail to load instead of giving other answers.
    encoding = {
        f"/{name}": {
            key: {"fletcher32": True}
            for key, variable in group.data_vars.items()
            if variable.dtype.kind in "fiu" and variable.size > 256
        }
        for name, group in stored.groups.items()
    }
    # Built in memory, since HDF5 crashes the process if a disk fills under it.
    buffer = io.BytesIO()
    tree.to_netcdf(buffer, engine="h5netcdf", encoding=encoding)
    return write_bytes(buffer.getbuffer(), path)


def read(path: PathLike) -> Stored:
    """Read the whole file into memory. Nothing in it is executed or unpickled."""
    file = Path(path).expanduser()
    if not file.is_file():
        raise DataError(f"There is no file {path}. Give the path of a fit written by `save`.")
    try:
        with xr.open_datatree(
            file, engine="h5netcdf", decode_times=False, decode_timedelta=False
        ) as tree:
            _check_format(path, tree.attrs)
            return Stored(
                family=str(tree.attrs["family"]),
                kind=str(tree.attrs["kind"]),
                groups={name: node.to_dataset().load() for name, node in tree.children.items()},
                meta=json.loads(tree.attrs["meta"]),
                versions=json.loads(tree.attrs["versions"]),
            )
    except DataError:
        raise
    except (OSError, KeyError, ValueError, RuntimeError) as error:
        raise DataError(
            f"{path} is not a complete reefstan fit: it is truncated, damaged or another kind of "
            f"file ({error}). Copy it again from its source, or fit again."
        ) from error


def _check_format(path: PathLike, attributes: dict[Any, Any]) -> None:
    if "reefstan_format_version" not in attributes:
        raise DataError(
            f"{path} is a NetCDF file that reefstan did not write. Open it with ArviZ or xarray."
        )
    version = int(attributes["reefstan_format_version"])
    if version > FORMAT_VERSION:
        raise DataError(
            f"{path} has format version {version}, newer than the {FORMAT_VERSION} that reefstan "
            f"{__version__} reads. Upgrade reefstan to open it."
        )


def to_dataset(frame: pd.DataFrame) -> xr.Dataset:
    """A table as a group. Its index is not kept; text, missing values and any header are."""
    variables: dict[str, Any] = {}
    columns = []
    for position, (name, column) in enumerate(frame.items()):
        usable = re.fullmatch(r"(?!row$|column_)[a-z][a-z0-9_]*", str(name))
        key = str(name) if usable else f"column_{position}"
        columns.append({"name": str(name), "key": key, "dtype": str(column.dtype)})
        if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
            variables[key] = ("row", column.to_numpy())
        elif column.dtype.kind in "biuf":
            variables[key] = ("row", column.to_numpy(dtype=float, na_value=np.nan))
        else:
            variables[key] = ("row", np.array([str(cell) for cell in column], dtype=str))
            if column.isna().any():
                variables[f"column_{position}_missing"] = ("row", column.isna().to_numpy())
    return xr.Dataset(variables, attrs={"columns": json.dumps(columns)})


def to_frame(dataset: xr.Dataset) -> pd.DataFrame:
    """The inverse of `to_dataset`."""
    table = {}
    for position, column in enumerate(json.loads(dataset.attrs["columns"])):
        values = pd.Series(dataset[column["key"]].to_numpy().tolist(), dtype=object)
        if (missing := dataset.get(f"column_{position}_missing")) is not None:
            values = values.mask(missing.to_numpy(), None)
        # "str" would turn a missing value into "None" before pandas 3.
        text = column["dtype"] == "str"
        table[column["name"]] = values.infer_objects() if text else values.astype(column["dtype"])
    return pd.DataFrame(table)
