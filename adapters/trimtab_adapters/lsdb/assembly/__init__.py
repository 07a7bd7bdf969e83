"""From advertisements to a network, in the same way for OSPF and IS-IS."""
