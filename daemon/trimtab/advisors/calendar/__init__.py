"""The maintenance calendar as a message. It is asked for, and never proposed."""
