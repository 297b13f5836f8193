"""From the rates that were asked for to the CRFs of each segment."""
