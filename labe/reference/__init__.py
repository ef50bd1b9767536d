"""The general parts of the independent computation behind `labe verify`. It uses neither scores nor the engine."""
