"""From arguments to the compiled core and back: checks, memory, threads, warnings and labels."""
