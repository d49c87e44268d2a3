"""Reading a user's own design from tables: its hubs, allocation, links and routes."""
