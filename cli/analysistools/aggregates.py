"""Aggregates, Aggregates-NotSameBeads and JoinAggregates."""

from colmol.analysis.aggregation.aggregates import aggregates
from colmol.analysis.trajectories.editing import join
from colmol.cli.analysistools.beads import selection
from colmol.cli.analysistools.call import Call
from colmol.cli.analysistools.coordinates import write_types
from colmol.cli.analysistools.inputs import open_agg, open_coordinates, start
from colmol.io.aggregate_files import write_aggregate_file
from colmol.io.files.output import scratch_store


def find(call: Call, not_same_beads: bool = False) -> None:
    beads = open_coordinates(call)
    types = beads.types_among(call["bead_types"])
    excluded = beads.molecule_types_among(call["excluded"] or [])
    draft = call.draft(call["output"])
    joined = call["joined_vcf"] and call.draft(call["joined_vcf"])
    with scratch_store(call["output"]) as store:
        found = aggregates(
            beads.dataset,
            distance=call["distance"],
            contacts=call["contacts"],
            types=types,
            not_same_beads=not_same_beads,
            exclude=excluded,
            monomers=True,
            select=selection("name", beads.types),
            progress=call.progress,
            output=store,
        )
        # Readers count the words of the command, so the writer makes one where a name has blanks.
        plain = call.command.split() == call.words
        write_aggregate_file(found, draft, command=call.command if plain else None)
        if joined:
            write_types(joined, join(beads.dataset, found), beads.types, beads.decimals)


def find_by_unlike_beads(call: Call) -> None:
    find(call, not_same_beads=True)


def write_joined(call: Call) -> None:
    beads = open_coordinates(call)
    frames = join(beads.dataset, open_agg(call, beads), start=start(call, beads.dataset))
    write_types(call.draft(call["output"]), frames, beads.types, beads.decimals)
