"""The public functions and classes, and the files of a build folder."""
