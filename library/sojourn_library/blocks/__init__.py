"""A. Georgiev, "Blocks Maintenance Strategy with Repairs, Whose Amount Depends on ..."."""
