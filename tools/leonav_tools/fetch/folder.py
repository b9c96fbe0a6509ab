"""The folder of products, which never holds two series for one day."""

import filecmp
import json
import secrets
import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from hil.errors import warn
from hil.formats.writers.output_file import make_folder, naming_failures, replace_together

# Hidden, so that the folder can be given to the other commands.
_RECORD = ".leonav-fetch.json"


class Folder:
    """Remembers the files that it was given, each under a purpose, and removes no others."""

    def __init__(self, path: Path) -> None:
        make_folder(path)
        self._path, self._names = path, dict[str, list[str]]()
        self.removed = list[str]()
        with suppress(FileNotFoundError):
            try:
                record = json.loads((path / _RECORD).read_text("utf-8"))
                self._names = {key: [Path(one).name for one in own] for key, own in record.items()}
            except (ValueError, TypeError, AttributeError):
                warn("it is damaged, so older products are not removed", path / _RECORD)

    def count(self, purpose: str) -> int:
        return sum((self._path / name).is_file() for name in self._names.get(purpose, []))

    def place(self, purpose: str, files: Sequence[Path]) -> None:
        """In place of those that had the purpose before, unless they have another too."""
        for file in files:
            self._copy(file, self._path / file.name)
        before, self._names[purpose] = self._names.get(purpose, []), [one.name for one in files]
        for name in sorted(set(before).difference(*self._names.values())):
            if (self._path / name).is_file():
                with naming_failures(self._path / name):
                    (self._path / name).unlink()
                self.removed.append(name)
        replace_together({self._path / _RECORD: json.dumps(self._names, indent=1) + "\n"})

    def _copy(self, file: Path, target: Path) -> None:
        draft = target.with_name(f".leonav-{secrets.token_hex(4)}.part")
        with naming_failures(target):
            if target.is_file() and filecmp.cmp(file, target):
                return
            try:
                shutil.copy2(file, draft)
                draft.replace(target)
            finally:
                draft.unlink(missing_ok=True)
