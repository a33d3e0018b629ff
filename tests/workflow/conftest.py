import shutil

import pytest

from toy_project import Toy


@pytest.fixture(scope="session")
def unbroken(tmp_path_factory):
    """A toy project after one plain run on one core."""
    project = Toy(tmp_path_factory.mktemp("unbroken"))
    project.run("figures", "--cores", 1)
    assert project.simulated() == [0, 5, 10, 15]
    return project


@pytest.fixture
def toy(tmp_path):
    project = Toy(tmp_path)
    yield project
    project.stop()


@pytest.fixture
def finished(toy, unbroken):
    """A toy project with a copy of finished results, and none of Snakemake's own records."""
    shutil.copytree(unbroken.out, toy.out)
    return toy
