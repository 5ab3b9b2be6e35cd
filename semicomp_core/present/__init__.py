"""Figures, tables and sentences. Everything here returns plain text or escapes what it draws."""
