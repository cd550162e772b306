"""What a fit keeps for later, which may hold a function of the user's."""

import copyreg
import io
import pickle
from typing import Any, Generic, TypeVar

Content = TypeVar("Content")


class Portable(Generic[Content]):
    """A pickle holds the content as bytes, so that it loads even where that function does not."""

    def __init__(self, content: Content) -> None:
        self._content: Content | bytes = content

    def get(self) -> Content:
        try:
            return pickle.loads(own) if isinstance(own := self._content, bytes) else own
        except (EOFError, AttributeError, ImportError):
            message = "the build function of this fit did not survive pickling; fit it again"
            raise ValueError(message) from None

    def __getstate__(self) -> dict[str, Any]:
        if isinstance(self._content, bytes):
            return vars(self)
        pickler = pickle.Pickler(stream := io.BytesIO())
        # The user's function may hold fits, this one too. They go without what they keep.
        pickler.dispatch_table = copyreg.dispatch_table | {Portable: lambda _: (Portable, (b"",))}
        try:
            pickler.dump(self._content)
        except (pickle.PicklingError, AttributeError, TypeError):  # a lambda, say
            return {"_content": b""}
        return {"_content": stream.getvalue()}

    def __deepcopy__(self, memo: object) -> "Portable[Content]":
        return self
