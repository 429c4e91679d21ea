"""A tracker keeps the index of the covered edges, with the kernel that suits the kind of window."""
