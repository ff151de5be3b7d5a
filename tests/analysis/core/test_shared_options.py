from numpydoc.docscrape import NumpyDocString

import colmol
from colmol.analysis.aggregation.aggregate_filter import AggregateOptions
from colmol.analysis.core.scope import Options


def names(function, section):
    return [entry.name for entry in NumpyDocString(function.__doc__)[section]]


def test_a_docstring_gets_just_the_keywords_that_its_function_takes():
    assert names(colmol.rdf, "Other Parameters") == list(Options.__annotations__)
    assert names(colmol.gyration, "Other Parameters") == list(AggregateOptions.__annotations__)


def test_a_description_of_its_own_takes_the_place_of_the_shared_one():
    assert "select" in names(colmol.widom, "Parameters")
    assert "select" not in names(colmol.widom, "Other Parameters")
