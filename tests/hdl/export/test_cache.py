import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from metamux_hdl.export.cache import cached
from metamux_models.errors import MetamuxError


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("METAMUX_CACHE", str(tmp_path / "cache"))


def test_rivals_share_one_build():
    builds = []

    def make(folder):
        builds.append(folder)
        time.sleep(0.05)
        (folder / "product").write_text("done")

    def product(content):
        return (cached("kind", [content], make) / "product").read_text()

    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(product, "aaabbb")) == ["done"] * 6
    assert len(builds) == 2


def test_a_broken_build_is_not_kept():
    def interrupted(folder):
        (folder / "half").touch()
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cached("kind", ["a"], interrupted)
    folder = cached("kind", ["a"], lambda folder: (folder / "whole").touch())
    assert [path.name for path in folder.iterdir()] == ["whole"]


def test_an_unusable_cache_says_how_to_move_it(tmp_path):
    (tmp_path / "cache").touch()
    with pytest.raises(MetamuxError, match="METAMUX_CACHE"):
        cached("kind", ["a"], print)
