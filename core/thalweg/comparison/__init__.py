"""Problems times solver settings: the request, the table, and Dolan–Moré performance profiles."""
