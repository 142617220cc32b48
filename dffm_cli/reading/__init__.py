"""Text, YAML and tables as people save them, read into values that know where they were written."""
