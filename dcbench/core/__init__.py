"""Problems, the solve loop and the registries. Imports no other part of dcbench."""
