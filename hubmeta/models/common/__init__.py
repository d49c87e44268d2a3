"""What several models share: allocation, hub links, paths and facility location."""
