"""Secret sharing that survives a leaked key.

`Records` shares short data in memory. Files need no import: fsspec finds `sake://VAULT/PATH` by itself.
"""

from sake._errors import Error, Warning
from sake._native import Key, Records

__all__ = ["Error", "Key", "Records", "Warning"]
