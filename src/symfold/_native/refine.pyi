from symfold.model.potentials import Ints

def refine(colours: Ints, offsets: Ints, scopes: Ints, slots: Ints, factor_colours: Ints) -> None:
    """Refine both arrays of colours in place. Colours and slots lie below their array's length."""
