"""What all states are built from, in a form that Python and compiled code share."""
