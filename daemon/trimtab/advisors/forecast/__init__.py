"""The forecast as a message. It is asked for, and never proposed."""
