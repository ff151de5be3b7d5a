"""Terms and constraints over listed atoms."""
