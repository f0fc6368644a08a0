"""Days that are over: what was known of them, what came, and what the meters say."""
