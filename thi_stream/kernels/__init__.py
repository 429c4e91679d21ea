"""The algorithms that compute the index: integer arrays in, integer arrays out, outward only.

"The paper" is the one that defines the n-th order temporal H-index. All kernels compute its Definition 3:

    recursive.py   its Algorithm 2, Recurs
    pi_lists/      its Algorithm 1, Stream, with lists that need no rescan
    layers/        ours: one order at a time, for a whole log or window
    incremental/   ours: repairs the layers when a window takes a short step
    slices/        ours: the layers on a log that comes in slices, with pi lists carried between them

walks.py follows the walks from single nodes, for a trace.
"""
