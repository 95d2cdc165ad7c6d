"""What a run holds, as records that Python and compiled code share."""
