"""The network of Cai et al. (2016): one macro cell, and no interference."""
