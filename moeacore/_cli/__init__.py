"""The `moea` program, whose commands come from plugins, and the helpers that they share."""
