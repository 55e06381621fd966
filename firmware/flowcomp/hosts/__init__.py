"""What a host sees: the standard map, Enron, a site's blocks, files, commands and logins."""
