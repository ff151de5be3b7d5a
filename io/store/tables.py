"""Tables as groups: columns are arrays, settings are attributes, and parts are groups within."""

from colmol.engine.base.table import Record, Table
from colmol.io.store.nodes import Nodes
from colmol.io.store.schema import Variable
from colmol.io.store.snapshot import Snapshot


def add_record(nodes: Nodes, path: str, record: Record) -> None:
    nodes.add_group(path, {"form": record.form, "settings": record.settings})
    layout = Table.of_form(record.form).layout()
    for name, values in record.columns.items():
        dimensions: list[str] = []
        for dimension in layout[name].dimensions:
            label = dimension if isinstance(dimension, str) else f"of_{dimension}"
            while label in dimensions:
                label = f"other_{label}"
            dimensions.append(label)
        variable = Variable(tuple(dimensions), values, {"units": layout[name].units})
        nodes.add_array(f"{path}/{name}", variable)
    for name, part in record.parts.items():
        if isinstance(part, Record):
            add_record(nodes, f"{path}/{name}", part)
        else:
            nodes.add_group(f"{path}/{name}", {"length": len(part)})
            for index, item in enumerate(part):
                add_record(nodes, f"{path}/{name}/{index}", item)


def read_record(snapshot: Snapshot, path: str) -> Record:
    parts: dict[str, Record | list[Record]] = {}
    for name, group in snapshot.root.members(path, "group").items():
        if (length := group["attributes"].get("length")) is None:
            parts[name] = read_record(snapshot, f"{path}/{name}")
        else:
            parts[name] = [read_record(snapshot, f"{path}/{name}/{i}") for i in range(length)]
    attributes = snapshot.root.nodes[path]["attributes"]
    return Record(attributes["form"], attributes["settings"], snapshot.read_group(path), parts)
