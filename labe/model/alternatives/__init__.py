"""Alternatives: families of laws g_θ that approach the null family, and fixed laws for power studies."""
