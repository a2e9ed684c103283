"""`make test` hands tests to its workers one at a time, but for those that must or had better share a process."""

import pytest


def shares_its_files_setup(item):
    """A notebook's cells need one kernel, and a module's fixture, such as a browser, is worth making only once."""
    if item.path.suffix == ".ipynb":
        return True
    return any(definitions[-1].scope == "module" for definitions in item._fixtureinfo.name2fixturedefs.values())


@pytest.hookimpl(tryfirst=True)  # before xdist reads the marks
def pytest_collection_modifyitems(items):
    for item in filter(shares_its_files_setup, items):
        item.add_marker(pytest.mark.xdist_group(item.path.name))
