"""One module a method. `protocol` says what a method is, and `registry` lists them."""
