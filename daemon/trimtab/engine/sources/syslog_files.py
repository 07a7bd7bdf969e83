"""The lines that a syslog collector appends to a file."""

import json
from dataclasses import asdict
from pathlib import Path

from trimtab.engine.sources.following import FollowedFile, Mark
from trimtab_adapters.text.line_splitter import LineSplitter


class SyslogFile:
    def __init__(self, path: Path, cursor: str) -> None:
        """`cursor` is an earlier `self.cursor`, or empty to start at the top."""
        saved = json.loads(cursor or "{}")
        self._path, self._line_count = path, saved.pop("lines", 0)
        self._mark = Mark(**saved)
        self._file: FollowedFile | None = None
        self._splitter, self._position = LineSplitter(), 0

    @property
    def cursor(self) -> str:
        return json.dumps({**asdict(self._mark), "lines": self._line_count})

    def read(self) -> list[str | None] | None:
        """Some new lines, with None for one that is too long. None once there is no more yet."""
        if self._file is None:
            self._file = FollowedFile(self._path, self._mark)
            self._splitter, self._position = LineSplitter(), 0
            if not self._file.resumes:
                self._line_count = 0
        data = self._file.read()
        if data is None:
            self._mark = self._file.successor_mark()
            self.close()
            return []
        if not data:
            return None
        new = []
        for count, line in self._splitter.skim(data):
            self._position += count
            if self._position > self._line_count:
                new.append(line)
        if self._position >= self._line_count:
            self._mark, self._line_count = self._file.mark, self._position
        return [line for line in new if line is None or line.strip()]

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
            self._file = None
