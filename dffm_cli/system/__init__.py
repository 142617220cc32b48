"""What we need of the operating system: signals, child processes, memory and locks."""
