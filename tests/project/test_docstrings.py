"""Every public function, class and method has a numpydoc docstring, with its units."""

import inspect
import re

import pytest
import surface
from numpydoc.docscrape import NumpyDocString

UNIT = re.compile(
    r"Å|\b(ps|fs|K|atm|Da|kcal|e|rad|radians|degrees|debye|buckingham|mol/L|g/cm³|1/cm|kT|seconds"
    r"|dimensionless|units? of)(?![a-z])"
)


def documented():
    """A method that overrides another is described there."""
    for name, item in surface.public_objects().items():
        yield pytest.param(item, id=name)
        for inner, member in surface.members(item).items() if inspect.isclass(item) else ():
            if callable(member) and not any(hasattr(base, inner) for base in item.__mro__[1:]):
                yield pytest.param(member, id=f"{name}.{inner}")


def described(doc):
    entries = [*doc["Parameters"], *doc["Other Parameters"], *doc["Attributes"]]
    return {
        name.strip(" *\\"): f"{entry.type} {' '.join(entry.desc)}" if entry.desc else ""
        for entry in entries
        for name in entry.name.split(",")
    }


@pytest.mark.parametrize("item", list(documented()))
def test_a_docstring_describes_each_parameter_and_the_result(item):
    doc = NumpyDocString(inspect.cleandoc(item.__doc__ or ""))
    assert doc["Summary"]
    parameters, entries = surface.parameters(item), described(doc)
    names = {each.name for each in parameters if not each.name.startswith("_")}
    assert sorted(name for name in names if not entries.get(name)) == []
    if not any(each.kind is each.VAR_KEYWORD for each in parameters):
        listed = {x.strip(" *\\") for entry in doc["Parameters"] for x in entry.name.split(",")}
        assert sorted(listed - names) == []
    real = [x.name for x in parameters if re.search(r"\bfloat(64)?\b", str(x.annotation))]
    assert [name for name in real if name in names and not UNIT.search(entries[name])] == []
    if not inspect.isclass(item) and inspect.signature(item).return_annotation is not None:
        assert any(entry.desc for entry in doc["Returns"])
