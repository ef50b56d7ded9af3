"""What the smaller questions return: `fit`, `compare`, `sweep`, `optimum`, the targets and the library."""

from collections.abc import Callable, ItemsView, Iterator, KeysView, ValuesView
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from calib.api.report import RESULT_FORMAT, Report
from calib.findings import Finding
from calib.results.record import Warned, key_path
from reports import Document, Table

if TYPE_CHECKING:
    import pandas

Content = TypeVar("Content", bound=Warned)


@dataclass(frozen=True, eq=False, repr=False)
class TableResult(Report, Generic[Content]):
    """A small result. It reads as a mapping of its JSON, and has each key as an attribute too.

    ``content`` has the same attributes with their types, for an editor or a type checker.

    >>> import calib
    >>> result = calib.target_table("JCSS", {"cost": "normal", "consequence": "moderate"})
    >>> result.beta, result["beta"], "period" in result
    (4.2, 4.2, True)
    """

    task: str
    content: Content
    """The typed result, whose fields an editor can show."""
    _present: Callable[[Content], Document]
    _files: tuple[Path, ...] = ()

    @property
    def findings(self) -> tuple[Finding, ...]:
        return self.content.findings

    @property
    def complete(self) -> bool:
        return bool(self.content.get("complete", True))

    def to_dict(self) -> dict[str, Any]:
        return {"format": RESULT_FORMAT, "task": self.task, "title": "", "warnings": [], **self.content.to_dict()}

    def to_frame(self) -> "pandas.DataFrame":
        import pandas

        rows = self["results"]
        for row in rows:
            if "findings" in row:  # As in the frame of a study, the codes alone, and last.
                row["findings"] = tuple(finding["code"] for finding in row["findings"])
        frame = pandas.json_normalize(rows)
        return frame[sorted(frame.columns, key=lambda name: name == "findings")]

    def __getitem__(self, key: str) -> Any:
        return self.to_dict()[key]

    def get(self, key: str, default: Any = None) -> Any:
        return self.to_dict().get(key, default)

    def keys(self) -> KeysView[str]:
        return self.to_dict().keys()

    def values(self) -> ValuesView[Any]:
        return self.to_dict().values()

    def items(self) -> ItemsView[str, Any]:
        return self.to_dict().items()

    def __len__(self) -> int:
        return len(self.to_dict())

    def __contains__(self, key: object) -> bool:
        return key in self.to_dict()

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "content":  # As while a copy is made.
            raise AttributeError(name)
        for part in self._parts():
            if hasattr(part, name) and not hasattr(dict, name):
                return getattr(part, name)
        if name in self:
            return self[name]
        raise AttributeError(f"this result of `{self.task}` has no {name!r}. It has {', '.join(self)}.")

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self})

    def _parts(self) -> Iterator[object]:
        """The content, and those of its fields whose keys stand at the top of the JSON."""
        content: Any = self.content
        yield content
        yield from (getattr(content, each.name) for each in fields(content) if not key_path(each))

    def _document(self, most_rows: int | None = None) -> Document:
        return self._present(self.content)

    def _inputs(self) -> tuple[Path, ...]:
        return self._files

    def _every_row(self) -> Table:
        from calib.present.every_row import of_records

        return of_records(self["results"])

    def _facts(self) -> dict[str, str]:
        return {"task": self.task}
