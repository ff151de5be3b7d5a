"""The .agg files of AnalysisTools, which list the molecules of each aggregate, frame by frame."""

from colmol.io.aggregate_files.reader import describe_aggregate_file, open_aggregate_file
from colmol.io.aggregate_files.writer import write_aggregate_file

__all__ = ["describe_aggregate_file", "open_aggregate_file", "write_aggregate_file"]
