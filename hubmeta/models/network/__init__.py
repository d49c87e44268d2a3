"""`network`: hubs, edges and one path a demand (Yoon and Current; Yoon, Yoon and Han; Han)."""
