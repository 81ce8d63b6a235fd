"""What a system is made of, its file, and all that follows without a rate."""
