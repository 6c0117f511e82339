"""The command line, the settings, the daemon, MQTT and the web page."""
