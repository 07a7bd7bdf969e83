"""From bytes to text, lines, sheets and keys, whatever they describe."""
