"""The online kernel, which keeps the paper's pi lists and no edges."""
