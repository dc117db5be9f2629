"""What every kind of model can do with a file."""

from typing import Any

from .files import StrPath, replacing


class Stored:
    def save(self: Any, path: StrPath) -> None:
        """Writes the model as JSON, for load_model()."""
        with replacing(path) as draft:
            draft.write_text(self.to_json(), encoding="utf-8")
