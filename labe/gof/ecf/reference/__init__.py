"""The independent computation with which `labe verify` checks the ECF tests."""
