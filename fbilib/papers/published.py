"""What copies of the first release's notebooks import as fbilib.analysis.published."""

from fbilib.audit.published import class_column, printed_sample

__all__ = ["class_column", "printed_sample"]
