"""Results to charts and tables, one module a topic. No Qt here."""
