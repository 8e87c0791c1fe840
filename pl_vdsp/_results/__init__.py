"""The results of compiling, and their saved forms."""
