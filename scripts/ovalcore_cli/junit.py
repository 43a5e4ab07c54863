"""The regression's results as JUnit XML, which CI servers read."""

from collections.abc import Sequence
from xml.etree import ElementTree

from ovalcore_tb.regression import Result

from .terminal import printable


def junit_xml(results: Sequence[Result], notes: dict[Result, str]) -> bytes:
    """A suite for each build. `notes` has more about some of the failures."""
    root = ElementTree.Element("testsuites")
    for build in dict.fromkeys(result.build for result in results):
        own = [result for result in results if result.build == build]
        counts = {"tests": len(own), "failures": sum(bool(result.failure) for result in own), "errors": 0}
        suite = ElementTree.SubElement(root, "testsuite", {k: str(n) for k, n in counts.items()}, name=build)
        for result in own:
            case = ElementTree.SubElement(suite, "testcase", classname=build, name=result.test)
            if result.failure:  # XML cannot hold control characters
                failure = ElementTree.SubElement(case, "failure", message=printable(result.failure))
                failure.text = notes.get(result)
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True))
