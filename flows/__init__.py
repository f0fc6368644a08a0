"""The Prefect flows, with the command line and the server that run them."""
