"""Checkpoints: the state of every run and its draws so far, as plain arrays in an .npz file."""

import hashlib
import json
import zipfile
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from reefstan._util.files import atomic_path
from reefstan.errors import DataError
from reefstan.tempering.kernel import Floats, Rungs
from reefstan.tempering.run import Run
from reefstan.tempering.settings import Tempering

FORMAT = "reefstan tempering checkpoint 1"
START_AFRESH = "Delete it to start afresh, or name another checkpoint file."
_RUN_FIELDS = [field.name for field in fields(Run) if field.name not in ("iteration", "rungs")]


@dataclass(frozen=True)
class Checkpoint:
    """Runs in progress. `kept` is (run, draw, parameters then log likelihood and log prior)."""

    settings: Tempering
    inputs: str
    runs: list[Run]
    kept: Floats


def fingerprint(value: Any) -> str:
    """A digest of numbers, arrays and tuples of them."""
    digest = hashlib.sha256()
    if isinstance(value, tuple | list):
        digest.update("".join(fingerprint(item) for item in value).encode())
    elif value is not None:
        array = np.asarray(value)
        if array.dtype == object:
            raise DataError(
                f"A checkpoint cannot identify data of type {type(value).__name__}. "
                "Pass the data as a tuple of arrays and numbers."
            )
        digest.update(f"{array.dtype}{array.shape}".encode() + array.tobytes())
    return digest.hexdigest()


def write_checkpoint(path: Path, state: Checkpoint) -> None:
    """Replace the file in one step, so that a crash leaves the previous checkpoint whole."""
    runs = list(state.runs)
    header = {"format": FORMAT, "settings": asdict(state.settings), "inputs": state.inputs}
    arrays: dict[str, Any] = {"header": json.dumps(header), "kept": state.kept}
    for name in ("iteration", *_RUN_FIELDS):
        arrays[name] = [getattr(run, name) for run in runs]
    for name in Rungs._fields:
        arrays[name] = [getattr(run.rungs, name) for run in runs]
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        np.savez(file, **arrays)


def read_checkpoint(path: Path) -> Checkpoint:
    """Read a checkpoint without running anything in it."""
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as stored:
            arrays = dict(stored)
        header = json.loads(str(arrays["header"]))
        if header["format"] != FORMAT:
            raise ValueError(header["format"])
        runs = [
            Run(
                iteration=int(iteration),
                rungs=Rungs(*(arrays[name][index] for name in Rungs._fields)),
                **{name: arrays[name][index] for name in _RUN_FIELDS},
            )
            for index, iteration in enumerate(arrays["iteration"])
        ]
        return Checkpoint(Tempering(**header["settings"]), header["inputs"], runs, arrays["kept"])
    except (OSError, EOFError, ValueError, KeyError, TypeError, zipfile.BadZipFile) as error:
        raise DataError(
            f"{path} is not a checkpoint that this version of reefstan can read. {START_AFRESH}"
        ) from error


def resume(path: Path, saved: Checkpoint, fresh: Checkpoint) -> Checkpoint:
    """Carry `saved` on under the settings of `fresh`, which may ask for more draws."""
    before, now = asdict(saved.settings), asdict(fresh.settings)
    changed = [name for name in now if name not in ("cores", "draws") and before[name] != now[name]]
    if now["draws"] < before["draws"]:
        changed.append("draws")
    if changed:
        listed = ", ".join(f"{name}={before[name]!r} (now {now[name]!r})" for name in changed)
        raise DataError(f"The checkpoint {path} was made with {listed}. {START_AFRESH}")
    if saved.inputs != fresh.inputs:
        raise DataError(
            f"The checkpoint {path} was made with other data, starting points or proposal "
            f"scales. {START_AFRESH}"
        )
    fresh.kept[:, : saved.settings.draws] = saved.kept
    return Checkpoint(fresh.settings, fresh.inputs, saved.runs, fresh.kept)
