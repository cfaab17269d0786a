"""Reading a map's datum from its provenance.

A map that records no `tide_out` was labelled as if no fit could take a tide out, so its label is
checked against what its method was fitted to.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from nntoab.tides.datum import IMAGE, SOUNDINGS, Datum


def stored_datum(facts: Mapping[str, Any]) -> Datum:
    """`facts` are as `read_item` gives them."""
    label = Datum.named(facts["datum"], facts.get("chart_datum"))
    if facts.get("tide_out"):
        return label
    datum = _worked_out(facts)
    return label if datum == IMAGE and label.tide_out else datum.charted(facts.get("chart_datum"))


def _worked_out(facts: Mapping[str, Any]) -> Datum:
    """Of a map or one of a composite's `maps`, before any chart datum."""
    if facts.get("maps"):
        return Datum.joined([_worked_out(each) for each in facts["maps"]])
    record = facts.get("fitted_to")
    if record and "datums" not in record and not Datum.named(facts["datum"]).tide_out:
        # Fitted in a run that had no tide. The record does not say whether the depths had one.
        datum = SOUNDINGS
    else:
        stages = (facts.get("method_details") or {}).get("trained_on") or [None]
        datum = Datum.of_fit(record or stages[-1], facts.get("id"))
    tide = facts.get("tide")
    if tide is None:
        return datum
    if datum.tide_out and tide != 0:
        name = f"{datum.name}, with a tide of {tide:+.2f} m taken off twice"
        return replace(datum, name=name, height=-tide)
    return datum.without_tide()
