"""The command line, the HTTP service, and readers and writers of outside formats."""
