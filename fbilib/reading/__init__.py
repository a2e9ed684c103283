"""Reading tables and surveys from files, as people really save them."""
