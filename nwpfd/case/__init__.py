"""Case files, scheme files and data files to a validated, immutable Case."""

from nwpfd.case.documents import load_scheme, read_document
from nwpfd.case.load import case_text, load_case, read_sweep
from nwpfd.case.model import Case

__all__ = ["Case", "case_text", "load_case", "load_scheme", "read_document", "read_sweep"]
