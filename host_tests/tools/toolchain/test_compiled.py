from flowcomp_tools import paths
from flowcomp_tools.toolchain import compiled


def test_it_is_built_again_only_for_a_changed_source_or_a_damaged_copy(tmp_path, monkeypatch):
    monkeypatch.setattr(paths, "cache", lambda: tmp_path)
    source, builds = tmp_path / "a.py", []

    def get():
        return compiled.cached("board", [source], lambda: builds.append(1) or {"a.mpy": source.read_bytes()})

    source.write_bytes(b"first")
    assert [get(), get()] == [{"a.mpy": b"first"}] * 2 and len(builds) == 1
    (kept,) = (tmp_path / "compiled").iterdir()
    kept.write_bytes(kept.read_bytes().replace(b"first", b"fixed"))
    assert get() == {"a.mpy": b"first"} and len(builds) == 2
    source.write_bytes(b"second")
    assert get() == {"a.mpy": b"second"}
