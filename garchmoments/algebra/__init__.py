"""Number types, arithmetic and linear algebra shared by both routes."""
