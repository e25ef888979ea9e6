"""Supply chains whose firms decide in Stackelberg order, with every answer checked."""
