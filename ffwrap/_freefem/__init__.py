"""Engine "freefem": find FreeFem++, render scripts, run them, and read their exports."""
