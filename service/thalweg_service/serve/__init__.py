"""`thalweg serve`: the API in this process, with workers and an embedded Redis as its children."""
