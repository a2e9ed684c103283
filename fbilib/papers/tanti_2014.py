"""What released copies of the tanti_2014 notebook call."""

from fbilib.papers.tanti_journal import *  # noqa: F403
