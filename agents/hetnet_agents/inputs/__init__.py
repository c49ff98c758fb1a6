"""What a network that is shared by the cells sees of each one.

Stored weights depend on these inputs: a change to any needs a new stored format.
"""
