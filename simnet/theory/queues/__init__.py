"""One or two queues at one server."""
