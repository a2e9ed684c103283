"""Printed values, their verdicts, and the register of discrepancies."""
