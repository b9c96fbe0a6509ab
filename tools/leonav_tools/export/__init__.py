"""The C core as a folder for flight software."""
