"""Find CmdStan, and compile programs with it into the user's cache."""

import hashlib
import json
import os
import platform
import re
import shutil
import sys
import tempfile
from pathlib import Path

from filelock import FileLock

from reefstan._util.files import PathLike, atomic_path
from reefstan._util.resources import cache_dir
from reefstan.engines.programs import program_path, program_source
from reefstan.errors import EngineError

# O1 stores vectors of parameters contiguously, which the vector solver gains much from.
_STANC_OPTIONS = {"O1": True}
_OLDEST = (2, 35)
_OLDEST_FOR_CMDSTANPY_2 = (2, 37)
_EXE = ".exe" if sys.platform == "win32" else ""
_INSTALL = "python -m cmdstanpy.install_cmdstan"
_OR_EMBEDDED = 'or use the embedded engine (engine="stanli", or REEFSTAN_ENGINE=stanli).'


def looks_installed() -> bool:
    """Whether the user has set up CmdStan at all, in a place where cmdstanpy looks."""
    return bool(os.environ.get("CMDSTAN")) or any(Path.home().glob(".cmdstan/cmdstan-*"))


def installation() -> tuple[Path, str]:
    """CmdStan's folder and version, or an EngineError with the remedy."""
    import cmdstanpy

    try:
        folder = Path(cmdstanpy.cmdstan_path())
        makefile = (folder / "makefile").read_text(errors="replace")
    except (ValueError, OSError) as error:
        raise EngineError(
            f"CmdStan was not found ({error}). Install it with `{_INSTALL}`, "
            f"point CMDSTAN at its folder, {_OR_EMBEDDED}"
        ) from error
    found = re.search(r"^CMDSTAN_VERSION := ((\d+)\.(\d+)\S*)", makefile, re.MULTILINE)
    if found is None or not (folder / "bin" / f"stanc{_EXE}").is_file():
        raise EngineError(
            f"The CmdStan in {folder} is incomplete or not built. Run `make build` there, "
            f"reinstall it with `{_INSTALL} --overwrite`, {_OR_EMBEDDED}"
        )
    release = int(found[2]), int(found[3])
    if release < _OLDEST:
        raise EngineError(
            f"CmdStan {found[1]} is older than 2.35. Update it with `{_INSTALL}`, {_OR_EMBEDDED}"
        )
    if release < _OLDEST_FOR_CMDSTANPY_2 and not cmdstanpy.__version__.startswith("1."):
        raise EngineError(
            f"cmdstanpy {cmdstanpy.__version__} needs CmdStan 2.37 or later, and this is "
            f"{found[1]}. Update it with `{_INSTALL}`, run `pip install 'cmdstanpy<2'`, "
            f"{_OR_EMBEDDED}"
        )
    return folder, found[1]


def check_make() -> None:
    """Raise unless there is a make, under a name that cmdstanpy tries."""
    names = [os.environ["MAKE"]] if os.environ.get("MAKE") else ["make", "mingw32-make"]
    if not any(map(shutil.which, names)):
        raise EngineError(
            f"CmdStan cannot compile, since {names[0]} was not found. Install make and a C++ "
            f"compiler, {_OR_EMBEDDED}"
        )


def build_key(source: str, folder: Path, version: str) -> str:
    """Everything that an executable depends on. It links to libraries in CmdStan's folder."""
    local = folder / "make" / "local"
    flags = local.read_text(errors="replace") if local.is_file() else ""
    parts = [source, _STANC_OPTIONS, version, str(folder.resolve()), flags, platform.machine()]
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:20]


def executable(program: PathLike, *, announce: bool = False) -> Path:
    """The program's executable, compiled now unless the cache has it."""
    folder, version = installation()
    source = program_source(program)
    name = re.sub(r"[^A-Za-z0-9]", "_", program_path(program).stem)
    cache = cache_dir() / "cmdstan"
    target = cache / f"{name}-{build_key(source, folder, version)}{_EXE}"
    if target.is_file():
        return target
    try:
        cache.mkdir(parents=True, exist_ok=True)
        # One lock for all programs: make also writes shared objects inside CmdStan's folder.
        with FileLock(cache / "build.lock"):
            if not target.is_file():
                if announce:
                    print(f"Compiling {program} with CmdStan {version}, once.", file=sys.stderr)
                _compile(source, program, target)
    except OSError as error:
        raise EngineError(
            f"Cannot write to the cache {cache} ({error}). Point REEFSTAN_CACHE at a writable "
            f"folder, {_OR_EMBEDDED}"
        ) from error
    return target


def _plain_folder(target: Path) -> Path | None:
    """A writable folder with no space in its path. CmdStan's own cannot have one."""
    for folder in (Path(tempfile.gettempdir()), target.parent, installation()[0]):
        if re.fullmatch(r"[\w./:\\-]+", str(folder), re.ASCII) and os.access(folder, os.W_OK):
            return folder
    return None


def _compile(source: str, program: PathLike, target: Path) -> None:
    import cmdstanpy

    # make cannot handle spaces in a path, so build away from the cache and copy in.
    with tempfile.TemporaryDirectory(
        prefix="reefstan-build-", dir=_plain_folder(target)
    ) as scratch:
        file = Path(scratch) / "program.stan"
        file.write_text(source, encoding="utf-8")
        try:
            built = cmdstanpy.compile_stan_file(file, stanc_options=dict(_STANC_OPTIONS))
        except (ValueError, RuntimeError, OSError) as error:
            raise EngineError(
                f"CmdStan could not compile {program}:\n{str(error)[-3000:]}\n"
                f"Check that make and a C++ compiler work, rebuild CmdStan with "
                f"`{_INSTALL} --overwrite`, {_OR_EMBEDDED}"
            ) from error
        with atomic_path(target) as partial:
            shutil.copy(built, partial)
