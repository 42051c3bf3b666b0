"""Problems and data, read from files as people and spreadsheets save them."""
