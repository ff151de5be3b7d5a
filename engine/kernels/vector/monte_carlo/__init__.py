"""The energy change of a trial move, from the moved atoms' neighbours."""
