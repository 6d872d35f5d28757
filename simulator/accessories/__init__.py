"""A turntable, an antenna mast and a LISN, with the controllers that work them."""
