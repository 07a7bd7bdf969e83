"""SR policies, RSVP-TE LSPs and shortcuts, as virtual links whose load becomes IGP traffic."""
