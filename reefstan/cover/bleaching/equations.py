"""A file of dynamics, inside the pooling programs and on plain arrays. ode.py is its counterpart.

On arrays, the Stan text is run by stanli's interpreter, and never compiled to native code.
"""

import functools
import hashlib
import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import stanli
from scipy.integrate import ODEintWarning, odeint

from reefstan._util.files import atomic_path
from reefstan.engines.programs import program_path, program_source
from reefstan.errors import DataError, ReefstanWarning
from reefstan.results.diagnostics import MAX_SOLVER_ERROR

SIGNATURES = {
    "derivative": "matrix derivative(matrix state, matrix rate)",
    "first_state": "matrix first_state(vector cover)",
    "cover_of": "vector cover_of(matrix state)",
}

_SOLVERS = "functions/runge_kutta.stan"
_CALLERS = "functions/dynamics_callers.stan"
_PROGRAMS = ("partial_centered", "partial_noncentered", "prior_predictive")
_BATCH = 20_000
_SIGNATURE_LIST = re.compile(r"Available signatures:.*(?=Instead)", re.DOTALL)
_COMMENT = re.compile(r"//.*|/\*[\s\S]*?\*/")
_PLACE = re.compile(r"\w+ error in 'string', line (\d+)[^\n]*\n(?: +-+\n.*? +-+\n)?", re.DOTALL)


class Equations:
    """`rates` and `initial_cover` are as in ode.py, and so are the results."""

    def __init__(self, file: str, code: str) -> None:
        self.file, self.code = file, code
        self._uncommented = _COMMENT.sub(lambda found: re.sub(".", " ", found[0]), code)
        if found := re.search("#include", code):
            raise DataError(
                f"{self._at(found.start())}: a saved fit keeps this file alone, so it cannot "
                f"#include another. Paste that one's text in."
            )
        self._functions: dict[str, stanli.Function] = {}

    def _at(self, position: int) -> str:
        line = self._uncommented.count("\n", 0, position) + 1
        return f"{self.file}, line {line}"

    def place_of(self, function: str) -> str:
        """The file and line that define one of SIGNATURES, with any names for its arguments."""
        result, _, *arguments = re.findall(r"\w+", SIGNATURES[function])
        listed = ",".join(rf"\s*{kind}\s+\w+\s*" for kind in arguments[::2])
        if found := re.search(rf"\b{result}\s+{function}\s*\({listed}\)", self._uncommented):
            return self._at(found.start())
        if found := re.search(rf"\b{function}\s*\([^()]*\)\s*\{{", self._uncommented):
            raise DataError(f"{self._at(found.start())}: write `{SIGNATURES[function]}`.")
        raise DataError(f"{self.file} has no function {function}. Add `{SIGNATURES[function]}`.")

    @functools.cached_property
    def _compiled(self) -> str:
        if found := re.search(r"\bfunctions\s*\{", self._uncommented):
            raise DataError(
                f"{self._at(found.start())}: write the functions alone, with no block around them."
            )
        self._compile("")
        for function in SIGNATURES:
            self.place_of(function)
        self._check_names()
        return self._compile(program_source(_SOLVERS) + program_source(_CALLERS))

    def _compile(self, more: str) -> str:
        try:
            # The file starts on the first line, so that Stan counts its lines as the user does.
            return stanli.stan_to_mir(f"functions {{ {self.code}\n{more}}}")
        except RuntimeError as error:
            found = _PLACE.search(str(error))
            reason = _SIGNATURE_LIST.sub("", str(error)[found.end() if found else 0 :]).strip()
            if more or not found:
                raise DataError(f"{self.file} cannot be used. Stan says: {reason}") from None
            lines = self.code.splitlines()
            line = min(int(found[1]), len(lines))
            message = f"{self.file}, line {line}: {reason}\n    {lines[line - 1].strip()}"
            raise DataError(message) from None

    def _check_names(self) -> None:
        """Stan lets no variable of a program have the name of a function."""
        programs = [_SOLVERS, _CALLERS, *(f"bleaching/{name}" for name in _PROGRAMS)]
        text = "".join(program_source(name) for name in programs)
        taken = set(re.findall(r"\w+", _COMMENT.sub("", text))) - {
            "if",
            "for",
            "while",
            *SIGNATURES,
        }
        for found in re.finditer(r"(\w+)\s*\([^()]*\)\s*\{", self._uncommented):
            if found[1] in taken:
                raise DataError(
                    f"{self._at(found.start())}: reefstan's programs use the name {found[1]}. "
                    f"Rename this function, say to my_{found[1]}."
                )

    def _call(self, name: str, **arguments: Any) -> np.ndarray:
        if name not in self._functions:
            self._functions[name] = stanli.Function(name, mir=self._compiled)
        return np.asarray(self._functions[name](**arguments))

    def derivative(self, state: np.ndarray, rates: np.ndarray) -> np.ndarray:
        return self._call("call_derivative", state=state, rate=rates)

    def first_state(self, cover: np.ndarray) -> np.ndarray:
        return self._call("call_first_state", cover=cover)

    def cover_of(self, state: np.ndarray) -> np.ndarray:
        return self._call("call_cover_of", state=state)

    def step(self, state: np.ndarray, rates: np.ndarray, years: float) -> np.ndarray:
        return self._call("runge_kutta_step", state=state, rate=rates, h=years)

    def trajectories(
        self, rates: np.ndarray, initial_cover: np.ndarray, years: int, *, steps: int = 2
    ) -> np.ndarray:
        """Cover by the Stan programs' fixed steps."""
        flat, start = _flatten(rates, initial_cover)
        length = {"years": int(years), "steps": int(steps)}
        batches = [slice(at, at + _BATCH) for at in range(0, len(start), _BATCH)]
        cover = [
            self._call("cover_by_fixed_steps", rate=flat[b], N0=start[b], **length) for b in batches
        ]
        return np.concatenate(cover).reshape(*np.shape(rates)[:-1], years + 1)

    def checked_trajectories(
        self, rates: np.ndarray, initial_cover: np.ndarray, years: int, *, steps: int
    ) -> np.ndarray:
        """Draws x years: `trajectories`, but adaptive where a draw is too fast for those steps."""
        cover = self.trajectories(rates, initial_cover, years, steps=steps)
        finer = self.trajectories(rates, initial_cover, years, steps=steps + 1)
        flat, start = _flatten(rates, initial_cover)
        sound = (np.abs(cover - finer) <= MAX_SOLVER_ERROR) & (cover > 0) & (cover < 1)
        if (wrong := ~sound.all(axis=1)).any():
            cover[wrong] = self.adaptive_trajectories(flat[wrong], start[wrong], years)
        if lost := np.isnan(cover).any(axis=1).sum():
            message = f"{self.file} has no solution for {lost} draws, whose cover is NaN."
            warnings.warn(f"{message} Bound the priors.", ReefstanWarning, stacklevel=2)
        return cover

    def adaptive_states(self, rates: np.ndarray, start: np.ndarray, years: int) -> np.ndarray:
        """Years x sites x states, by SciPy's adaptive solver. NaN from where that gives up."""
        first = self.first_state(start)
        band = first.shape[1] - 1
        with warnings.catch_warnings(action="ignore", category=ODEintWarning):
            states, run = odeint(
                lambda flat, _time: self.derivative(flat.reshape(first.shape), rates).ravel(),
                first.ravel(),
                np.arange(years + 1),
                ml=band,
                mu=band,
                rtol=1e-8,
                atol=1e-11,
                mxstep=5000,
                full_output=True,
            )
        reached = np.logical_and.accumulate(run["tcur"] >= np.arange(1, years + 1))
        states[1:][~reached] = np.nan
        return states.reshape(years + 1, *first.shape)

    def adaptive_trajectories(
        self, rates: np.ndarray, initial_cover: np.ndarray, years: int
    ) -> np.ndarray:
        """Cover by SciPy's adaptive solver: the reference for the fixed steps."""
        states = self.adaptive_states(*_flatten(rates, initial_cover), years)
        cover = np.stack([self.cover_of(state) for state in states], axis=-1)
        return cover.reshape(*np.shape(rates)[:-1], years + 1)

    def program(self, name: str) -> str:
        """The path of a copy of a pooling program, beside which its include finds this file."""
        folder = Path(_scratch().name, hashlib.sha256(self.code.encode()).hexdigest()[:16])
        copy = folder / program_path(name).name
        texts = {
            folder / "functions" / "dynamics.stan": f"{self.code}\n#include {_SOLVERS}\n",
            copy: program_path(name).read_text(encoding="utf-8"),
        }
        for path, text in texts.items():
            if not path.is_file():
                path.parent.mkdir(parents=True, exist_ok=True)
                with atomic_path(path) as partial:
                    partial.write_text(text, encoding="utf-8")
        return str(copy)


@functools.lru_cache(maxsize=16)
def equations_of(file: str, code: str) -> Equations:
    """So that each text is compiled once."""
    return Equations(file, code)


@functools.cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    """A folder that lasts as long as this process."""
    return tempfile.TemporaryDirectory(prefix="reefstan-dynamics-")


def _flatten(rates: np.ndarray, initial_cover: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    start = np.broadcast_to(initial_cover, np.shape(rates)[:-1]).ravel().astype(float)
    return np.reshape(rates, (len(start), -1)).astype(float), start
