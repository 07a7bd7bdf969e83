"""The files that commands write: the folder of `--out`, and the page of `--html`."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Option

from trimtab.cli.inputs import given_files
from trimtab.cli.terminal import warn
from trimtab_model import InputError

Force = Annotated[bool, Option("--force", help="Let --out replace files.")]


@dataclass(frozen=True)
class OutFolder:
    path: Path
    force: bool

    def check(self, names: Iterable[str]) -> None:
        """Refuse what `save` would, so that a command can fail before a long search."""
        with _blaming(self.path):
            if self.path.exists() and not self.path.is_dir():
                raise InputError("--out needs a folder, and this is a file", str(self.path))
            for file in (self.path / name for name in names):
                if file.exists() and not self.force:
                    raise InputError("the file exists: give --force to replace it", str(file))

    def save(self, texts: Mapping[str, str]) -> None:
        """Write each text under its name, or none if one is in the way."""
        self.check(texts)
        with _blaming(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
        for name, text in texts.items():
            save_file(self.path / name, text)


def is_an_input(path: Path) -> bool:
    """Under any name, or as a file in a folder that the running command reads."""
    if not path.is_file():
        return False
    inputs = (given for _, given in given_files() if given.exists())
    return any(given.samefile(path) or given.samefile(path.parent) for given in inputs)


def save_file(path: Path, text: str) -> None:
    with _blaming(path):
        path.write_bytes(text.encode())
    warn(str(path), label="wrote")


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(error.strerror or str(error), str(path)) from None
