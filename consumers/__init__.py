"""The process around the library: sources, sinks, the runner, the service and the command line."""
