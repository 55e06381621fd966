"""CSV, workbooks and TOML as people really save them. Commands read them through `csvfile` and `tomlfile`."""

from flowcomp_tools.files.options import Options

__all__ = ["Options"]
