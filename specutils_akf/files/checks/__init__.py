"""The first step of a read: refuse what is damaged, or too large."""
