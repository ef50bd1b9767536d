"""The operator A of the ECF tests: by a Galerkin method for any family, and in closed form for the normal one."""
