"""What the vendors' parsers share: terminal noise, the spelling of fields, and JSON."""
