"""The offset of known single-carrier pilots: Barbieri and Colavolpe's problem."""
