"""A connection to a broker, for the daemon and for subscribers: the login, the socket, and dialling again."""
