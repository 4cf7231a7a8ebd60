"""Episodes: the steepest gradient of a disturbance of any shape, with a range and what it rests on."""
