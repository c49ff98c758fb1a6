"""The power model of Cai et al. (2016). Every equation stands here, once."""
