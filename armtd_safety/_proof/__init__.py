"""The proof. With the readers, the model and the kernel, this is all that must be trusted."""
