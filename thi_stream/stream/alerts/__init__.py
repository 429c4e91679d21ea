"""Alerts: a node whose value rises far above its own past.

Time is cut into periods of one window, and a node's *peak* is its highest value at the checkpoints of one period:

    period    p - 29 ... p - 2       p - 1      p
              |-- usual values --|   previous   open

`rule` decides, `peaks` holds what is remembered, `lookout` follows the open period, and `memory` keeps all of them.
"""
