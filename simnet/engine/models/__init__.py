"""How time passes and what a queue holds. A model knows nothing of any one server."""
