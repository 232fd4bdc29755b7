"""The risk service: who may trade, up to what limit, and who is over a position level."""
