"""Past days planned three ways, each with its orders held against the day that came."""
