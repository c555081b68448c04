"""Reading a YAML config, and printing one to start from."""
