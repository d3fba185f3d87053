"""ARMA forms, generating functions and the roots route."""
