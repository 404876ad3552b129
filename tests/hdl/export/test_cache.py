import os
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


def test_the_products_unused_the_longest_go_first_and_nothing_else(tmp_path, monkeypatch):
    def product(name, hours_ago=0):
        folder = cached("kind", [name], lambda folder: (folder / "x").write_bytes(bytes(10**5)))
        os.utime(folder, (time.time() - 3600 * hours_ago,) * 2)
        return folder

    folders = {name: product(name, hours) for name, hours in zip("abc", (9, 8, 7), strict=True)}
    foreign = tmp_path / "cache" / "kind" / "notes"
    foreign.mkdir()
    os.utime(foreign, (0, 0))
    cached("kind", ["a"], pytest.fail)

    monkeypatch.setenv("METAMUX_CACHE_MB", "0.35")
    folders["d"] = product("d")
    assert [name for name, folder in folders.items() if folder.exists()] == ["a", "c", "d"]
    monkeypatch.setenv("METAMUX_CACHE_MB", "0")
    product("e")
    assert [name for name, folder in folders.items() if folder.exists()] == ["a", "d"]  # in use
    assert foreign.exists()

    monkeypatch.setenv("METAMUX_CACHE_MB", "2 GB")
    with pytest.raises(MetamuxError, match="number of megabytes"):
        product("f")
