"""The stages of the compiler, and the frozen values that pass between them."""
