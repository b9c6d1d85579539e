"""Back ends: each sees sparse rows and a separator, and knows nothing of RSA."""
