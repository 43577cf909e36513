"""Lists of lines as people keep them: tables, delimited text, and the columns of MOOG."""
